//! InfluxDB line protocol: `measurement,tag=a field=1.5,other=2i 1700000000000000000`.
//!
//! Besides its tags and fields, a line has `measurement`, `series` (all before the first space)
//! and `time`.

use std::borrow::Cow;

use super::select::Selector;
use super::tape::{Kind, Tape};
use crate::Batch;
use crate::feed::error::{DecodeError, quoted};
use crate::feed::rows::Rows;
use crate::feed::syntax::is_comment;
use crate::feed::time::spelled;

#[derive(Clone, Debug, Default)]
pub(in crate::feed) struct Influx {
    pub(in crate::feed) selector: Selector,
    tape: Tape,
}

impl Influx {
    pub(in crate::feed) fn recognises(line: &str) -> bool {
        let measurement = line.split([',', ' ']).next().unwrap_or(line);
        !measurement.contains(['=', '\t', ';'])
            && !measurement.ends_with(':')
            && spelled(measurement).is_none()
            && parse(line, &mut Tape::default()).is_some()
    }

    pub(in crate::feed) fn read_line(
        &mut self,
        line: &str,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        if is_comment(line) {
            rows.counts.other_lines += 1;
            Ok(())
        } else if parse(line, &mut self.tape).is_some() {
            self.selector.read(&self.tape, rows, batch)
        } else {
            rows.unreadable(format_args!("{} is not line protocol", quoted(line)), None, batch)
        }
    }
}

fn parse(line: &str, tape: &mut Tape) -> Option<()> {
    let line = line.trim_ascii();
    let mut rest = line;
    tape.clear();
    tape.push(Kind::Object, "").ok()?;
    let mut add = |name: &str, kind: Kind, text: &str| {
        tape.name_next(name);
        tape.push(kind, text).ok()
    };
    let measurement = take_until(&mut rest, b", ");
    while let Some(after) = rest.strip_prefix(',') {
        rest = after;
        add(&take_name(&mut rest)?, Kind::Label, &take_until(&mut rest, b", "))?;
    }
    let series = &line[..line.len() - rest.len()];
    rest = rest.strip_prefix(' ')?.trim_ascii_start();
    loop {
        let name = take_name(&mut rest)?;
        if let Some(inside) = rest.strip_prefix('"') {
            rest = inside;
            add(&name, Kind::Text, &take_until(&mut rest, b"\""))?;
            rest = rest.strip_prefix('"')?;
        } else {
            let text = take_until(&mut rest, b", ");
            let (kind, text) = unquoted_field(&text)?;
            add(&name, kind, text)?;
        }
        let Some(after) = rest.strip_prefix(',') else { break };
        rest = after;
    }
    if !rest.is_empty() {
        let time = rest.strip_prefix(' ')?.trim_ascii_start();
        time.parse::<i64>().ok()?;
        add("time", Kind::Literal, time)?;
    }
    add("measurement", Kind::Label, &measurement).filter(|()| !measurement.is_empty())?;
    add("series", Kind::Label, series)?;
    tape.close();
    Some(())
}

fn unquoted_field(text: &str) -> Option<(Kind, &str)> {
    if ["t", "true", "f", "false"].iter().any(|boolean| boolean.eq_ignore_ascii_case(text)) {
        return Some((Kind::Label, text));
    }
    let number = text.strip_suffix(['i', 'u']).unwrap_or(text);
    fast_float2::parse::<f64, _>(number).ok().map(|_| (Kind::Literal, number))
}

/// Takes a name and its `=`.
fn take_name<'a>(rest: &mut &'a str) -> Option<Cow<'a, str>> {
    let name = take_until(rest, b",= ");
    *rest = rest.strip_prefix('=')?;
    Some(name).filter(|name| !name.is_empty())
}

/// Takes text up to the first of these bytes that no backslash escapes.
fn take_until<'a>(rest: &mut &'a str, stops: &[u8]) -> Cow<'a, str> {
    let (text, bytes) = (*rest, rest.as_bytes());
    let (mut unescaped, mut copied, mut end) = (String::new(), 0, 0);
    while end < bytes.len() && !stops.contains(&bytes[end]) {
        if matches!(bytes[end..], [b'\\', b',' | b' ' | b'=' | b'"' | b'\\', ..]) {
            unescaped.push_str(&text[copied..end]);
            end += 1;
            copied = end;
        }
        end += 1;
    }
    *rest = &text[end..];
    if copied == 0 { Cow::Borrowed(&text[..end]) } else { Cow::Owned(unescaped + &text[copied..end]) }
}
