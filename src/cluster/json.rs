//! Samples as JSON objects with the fields `key`, `time` and `value`, as `samples` prints them.
//!
//! The feed's decoder learns a layout from what it has seen. Here a message must mean the same to
//! whichever worker reads it, whatever came before, so the layout is fixed.

use jiter::{Jiter, JiterError, NumberAny, NumberInt, Peek};

use super::place::Place;
use crate::feed::Options;
use crate::{Batch, Record};

#[derive(Debug, Default)]
struct Sample {
    key: Option<String>,
    time: Option<String>,
    /// Without key and time.
    record: Option<Record<'static>>,
}

/// Adds one object, or several one after another.
pub(super) fn decode(
    payload: &[u8],
    default_key: &str,
    place: Place,
    batch: &mut Batch,
) -> Result<(), String> {
    let mut json = Jiter::new(payload).with_allow_inf_nan();
    while json.finish().is_err() {
        let sample = read_sample(&mut json).map_err(|error| format!("not a JSON sample: {error}"))?;
        let key = sample.key.as_deref().unwrap_or(default_key);
        place.check(key)?;
        let mut record =
            sample.record.ok_or("the sample has no `value`; give a number, or null")?.with_key(key);
        if let Some(text) = &sample.time {
            let time = Options::default().parse_time(text);
            record = time.map_or(record, |time| record.with_time(time)).with_time_text(text);
        }
        batch.push(record).map_err(|error| error.to_string())?;
    }
    Ok(())
}

fn read_sample(json: &mut Jiter<'_>) -> Result<Sample, JiterError> {
    let mut sample = Sample::default();
    let mut field = json.next_object()?;
    while let Some(name) = field {
        match name {
            "key" => sample.key = read_text(json)?,
            "time" => sample.time = read_text(json)?,
            "value" => sample.record = Some(read_value(json)?),
            _ => json.next_skip()?,
        }
        field = json.next_key()?;
    }
    Ok(sample)
}

/// A string, or a number as it is spelled.
fn read_text(json: &mut Jiter<'_>) -> Result<Option<String>, JiterError> {
    Ok(match json.peek()? {
        Peek::Null => json.known_null().map(|()| None)?,
        Peek::String => Some(json.known_str()?.to_owned()),
        other => Some(String::from_utf8_lossy(json.known_number_bytes(other)?).into_owned()),
    })
}

fn read_value(json: &mut Jiter<'_>) -> Result<Record<'static>, JiterError> {
    Ok(match json.peek()? {
        Peek::Null => json.known_null().map(|()| Record::missing())?,
        other => match json.known_number(other)? {
            NumberAny::Int(NumberInt::Int(integer)) => Record::new(integer),
            NumberAny::Float(float) => Record::new(float),
        },
    })
}
