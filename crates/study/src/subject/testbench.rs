//! One corner of the user's own deck.

use std::sync::Arc;

use tailspice_runner::Pool;

use super::Model;
use crate::Error;
use crate::plan::Plan;

/// A corner's deck and what varies in it.
pub(crate) enum TestbenchSetup {}

impl TestbenchSetup {
    pub(super) async fn prepare(
        &self,
        _plan: &Plan,
        _corner: &str,
        _pool: &Arc<Pool>,
    ) -> Result<Box<dyn Model>, Error> {
        match *self {}
    }
}
