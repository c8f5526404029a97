//! Ranges on the command line.

use std::ops::Bound;
use std::str::FromStr;

/// `FROM..TO` leaves out its end and `FROM..=TO` keeps it. Either side may be empty.
#[derive(Clone, Debug)]
pub(crate) struct RangeArg<T>(pub Bound<T>, pub Bound<T>);

impl<T: FromStr> FromStr for RangeArg<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (from, to) = text.split_once("..").ok_or("write FROM..TO, or FROM..=TO to include the end")?;
        let bound = |text: &str, kind: fn(T) -> Bound<T>| match text.trim() {
            "" => Ok(Bound::Unbounded),
            text => text.parse().map(kind).map_err(|_| format!("{text:?} is not a whole number from 0")),
        };
        let to = match to.strip_prefix('=') {
            Some(to) => bound(to, Bound::Included),
            None => bound(to, Bound::Excluded),
        };
        Ok(Self(bound(from, Bound::Included)?, to?))
    }
}

impl<T> RangeArg<T> {
    pub fn try_map<U>(&self, map: impl Fn(&T) -> anyhow::Result<U>) -> anyhow::Result<(Bound<U>, Bound<U>)> {
        let bound = |bound: &Bound<T>| {
            anyhow::Ok(match bound {
                Bound::Included(end) => Bound::Included(map(end)?),
                Bound::Excluded(end) => Bound::Excluded(map(end)?),
                Bound::Unbounded => Bound::Unbounded,
            })
        };
        Ok((bound(&self.0)?, bound(&self.1)?))
    }
}
