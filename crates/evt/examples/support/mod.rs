//! Problems with known answers, which the examples and the tests share.
#![allow(dead_code, reason = "each example and the tests use a part of it")]

pub(crate) mod plain_genetic;
pub(crate) mod problems;
pub(crate) mod toggles;
