//! Records with named, perhaps nested fields. Each format parses one into a [`tape::Tape`], from
//! which a [`Selector`] takes the samples.

mod arrays;
mod fields;
mod influx;
mod json;
mod labelled;
mod msgpack;
mod nearby;
mod path;
mod select;
mod tape;
mod template;

pub(super) use self::influx::Influx;
pub(super) use self::json::JsonLines;
pub(super) use self::labelled::Labelled;
pub(super) use self::msgpack::Msgpack;
pub(super) use self::select::Selector;
