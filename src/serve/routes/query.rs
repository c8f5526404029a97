//! A request's parameters, and the refusal of bad ones.

use std::str::FromStr;

use axum::extract::Query;
use axum::http::{StatusCode, Uri};

use crate::http::Refusal;

pub(super) fn bad_request(message: impl ToString) -> Refusal {
    Refusal::new(StatusCode::BAD_REQUEST, message)
}

/// The query's names and values, less the token, which is the guard's.
pub(super) fn parameters(uri: &Uri) -> Result<impl Iterator<Item = (String, String)>, Refusal> {
    let Query(pairs) = Query::<Vec<(String, String)>>::try_from_uri(uri).map_err(bad_request)?;
    Ok(pairs.into_iter().filter(|(name, _)| name != "access_token"))
}

pub(super) fn parse<T: FromStr>(name: &str, text: &str, expected: &str) -> Result<T, Refusal> {
    text.parse().map_err(|_| bad_request(format!("{name} is {text:?}; give {expected}")))
}

pub(super) fn unknown_parameter(name: &str, known: &str) -> Refusal {
    bad_request(format!("there is no parameter {name:?}; use {known}"))
}
