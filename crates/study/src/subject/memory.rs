//! Where dear results are kept, so that a resumed run does not simulate them again.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tailspice_runner::{Engine, Inspection};

use crate::Error;

/// A key must name all that its value depends on, beyond the run's settings.
pub(crate) trait Memory {
    fn recall(&self, key: &str) -> Option<Value>;

    fn keep(&self, key: String, value: Value) -> Result<(), Error>;

    fn recall_inspection(&self, engine: Engine, case: &str) -> Option<Inspection>;

    fn keep_inspection(&self, engine: Engine, case: String, inspection: &Inspection) -> Result<(), Error>;
}

impl dyn Memory + '_ {
    /// What is kept under `key`, or else what `work` gives, which is then kept.
    pub(crate) async fn remember<T: Serialize + DeserializeOwned>(
        &self,
        key: String,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        if let Some(known) = self.recall(&key).and_then(|value| serde_json::from_value(value).ok()) {
            return Ok(known);
        }
        let found = work.await?;
        self.keep(key, serde_json::json!(found))?;
        Ok(found)
    }
}

/// For a command that has no run folder.
pub(crate) struct Forgetful;

impl Memory for Forgetful {
    fn recall(&self, _: &str) -> Option<Value> {
        None
    }

    fn keep(&self, _: String, _: Value) -> Result<(), Error> {
        Ok(())
    }

    fn recall_inspection(&self, _: Engine, _: &str) -> Option<Inspection> {
        None
    }

    fn keep_inspection(&self, _: Engine, _: String, _: &Inspection) -> Result<(), Error> {
        Ok(())
    }
}
