//! JSON Lines, with or without a log prefix.

use std::mem;
use std::ops::Range;

use jiter::{Jiter, JiterError, Peek};

use super::select::Selector;
use super::tape::{Kind, Tape};
use super::template::Template;
use crate::Batch;
use crate::feed::error::{DecodeError, quoted};
use crate::feed::held::Held;
use crate::feed::rows::Rows;
use crate::feed::syntax::is_comment;
use crate::feed::time::first_time_in;

/// A prefix may have this many brackets of its own, as in `[INFO] [feed] {…}`.
const PREFIX_BRACKETS: usize = 8;

#[derive(Clone, Debug, Default)]
pub(in crate::feed) struct JsonLines {
    pub(in crate::feed) selector: Selector,
    /// A document that is printed over several lines.
    pub(in crate::feed) held: Held,
    parser: Parser,
    template: Template,
    has_started: bool,
    /// Whether a record has come after a prefix, so that other lines are the log's own.
    is_log: bool,
}

#[derive(Clone, Debug, Default)]
struct Parser {
    tape: Tape,
    /// Where each node of the tape is in the record's text.
    spans: Vec<Range<usize>>,
}

enum Fault {
    Syntax(JiterError),
    Limit(String),
}

impl From<JiterError> for Fault {
    fn from(error: JiterError) -> Self {
        Self::Syntax(error)
    }
}

impl Parser {
    /// Parses the record that ends the line, and returns where it starts.
    fn parse_line(&mut self, line: &str) -> Result<usize, Fault> {
        // Nothing after the first brace is tried, or part of a damaged record could pass for one.
        let brace = line.find('{');
        let brackets = line[..brace.unwrap_or(line.len())].match_indices('[').map(|(start, _)| start);
        let mut starts = brackets.take(PREFIX_BRACKETS).chain(brace);
        let mut start = starts.next().unwrap_or(0);
        loop {
            match (self.parse(&line[start..]), starts.next()) {
                (Err(Fault::Syntax(_)), Some(next)) if !is_array_of_records(&line[start..]) => start = next,
                (outcome, _) => return outcome.map(|()| start),
            }
        }
    }

    /// Parses an object that stands in quotes after a log prefix, and returns where it starts.
    fn parse_quoted(&mut self, line: &str) -> Option<usize> {
        let start = line.find('{')?;
        let (before, quote) = line[..start].split_at_checked(start.checked_sub(1)?)?;
        // In a table, a cell in quotes follows a delimiter.
        if !["'", "\"", "`"].contains(&quote) || !before.ends_with([' ', '=', ':']) || before.ends_with(", ")
        {
            return None;
        }
        let record = &line[start..=start + line[start..].rfind(&format!("}}{quote}"))?];
        let is_escaped = record.starts_with("{\\\"");
        let literal = format!("\"{record}\"");
        let mut unescaper = Jiter::new(literal.as_bytes());
        self.parse(if is_escaped { unescaper.next_str().ok()? } else { record }).ok()?;
        (self.tape.nodes.len() > 1).then_some(start)
    }

    fn parse(&mut self, record: &str) -> Result<(), Fault> {
        self.tape.clear();
        self.spans.clear();
        let record = record.trim_ascii_end();
        let mut jiter =
            Jiter::new(record.strip_suffix(',').unwrap_or(record).as_bytes()).with_allow_inf_nan();
        let first = jiter.peek()?;
        self.parse_value(&mut jiter, first, record)?;
        Ok(jiter.finish()?)
    }

    fn parse_value(&mut self, jiter: &mut Jiter<'_>, peek: Peek, record: &str) -> Result<(), Fault> {
        let (start, node) = (jiter.current_index(), self.spans.len());
        self.spans.push(start..start);
        let (kind, text) = match peek {
            Peek::Object => (Kind::Object, ""),
            Peek::Array => (Kind::Array, ""),
            Peek::String => (Kind::Text, jiter.known_str()?),
            Peek::Null => jiter.known_null().map(|()| (Kind::Null, ""))?,
            Peek::True | Peek::False => (Kind::Label, if jiter.known_bool(peek)? { "true" } else { "false" }),
            _ => {
                jiter.known_number_bytes(peek)?;
                (Kind::Literal, &record[start..jiter.current_index()])
            }
        };
        self.tape.push(kind, text).map_err(Fault::Limit)?;
        if kind == Kind::Object {
            let mut next = jiter.known_object()?;
            while let Some(name) = next {
                self.tape.name_next(name);
                let peek = jiter.peek()?;
                self.parse_value(jiter, peek, record)?;
                next = jiter.next_key()?;
            }
            self.tape.close();
        } else if kind == Kind::Array {
            let mut next = jiter.known_array()?;
            while let Some(peek) = next {
                self.parse_value(jiter, peek, record)?;
                next = jiter.array_step()?;
            }
            self.tape.close();
        }
        self.spans[node].end = jiter.current_index();
        Ok(())
    }
}

fn is_array_of_records(text: &str) -> bool {
    text.strip_prefix('[').is_some_and(|inside| inside.trim_ascii_start().starts_with(['[', '{']))
}

/// After the first record, a longer line that is left open is more likely to have been cut short.
fn opens_document(line: &str, is_first: bool) -> bool {
    let line = line.trim_ascii_end();
    line.starts_with(['{', '[']) && line.ends_with(['{', '[']) && (is_first || line.len() <= 3)
}

impl JsonLines {
    /// Whether the line can hardly be anything but JSON.
    pub(in crate::feed) fn recognises(line: &str) -> bool {
        let trimmed = line.trim_ascii_start();
        let mut parser = Parser::default();
        let is_record = match parser.parse_line(trimmed) {
            // A unit in brackets, as in `ratio [1]`, is no record.
            Ok(start) => {
                parser.tape.is_container(0)
                    && (start == 0 || parser.tape.kind(0) == Kind::Object || parser.tape.nodes.len() > 2)
            }
            Err(Fault::Limit(_)) => true,
            Err(Fault::Syntax(_)) => parser.parse_quoted(trimmed).is_some(),
        };
        is_record || trimmed.starts_with("{\"") || is_array_of_records(trimmed) || opens_document(line, true)
    }

    /// The fast path: reads leading lines that differ from the last sample's only in their values.
    pub(in crate::feed) fn read_fast(&mut self, lines: &str, rows: &mut Rows, batch: &mut Batch) -> usize {
        if self.held.lines() > 0 { 0 } else { self.template.read(lines, rows, batch) }
    }

    pub(in crate::feed) fn read_line(
        &mut self,
        line: &str,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        if self.held.lines() > 0 || opens_document(line, !self.has_started) {
            self.held.push(line, rows)?;
            let closes_document =
                line.starts_with(['}', ']']) && line.trim_matches(['}', ']', ' ']).is_empty();
            return if closes_document { self.release(rows, batch) } else { Ok(()) };
        }
        if is_comment(line) {
            rows.counts.other_lines += 1;
            return Ok(());
        }
        self.read_record(line, rows, batch)
    }

    pub(in crate::feed) fn release(&mut self, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        let held = mem::take(&mut self.held);
        match held.lines() {
            0 => Ok(()),
            _ => rows.at_line(held.first_line, |rows| self.read_record(&held.text, rows, batch)),
        }
    }

    fn read_record(&mut self, text: &str, rows: &mut Rows, batch: &mut Batch) -> Result<(), DecodeError> {
        let parsed = self.parser.parse_line(text);
        let is_bare = parsed.is_ok();
        let parsed = parsed.or_else(|fault| self.parser.parse_quoted(text).ok_or(fault));
        let expects_words = self.is_log || (!self.has_started && !rows.options.strict);
        let is_banner = expects_words && !text.contains('{') && !is_array_of_records(text);
        let has_prefix = parsed.as_ref().is_ok_and(|&start| !text[..start].trim().is_empty());
        let learnt = (self.has_started || parsed.is_ok(), self.is_log || has_prefix);
        rows.events += u64::from(learnt != (self.has_started, self.is_log));
        (self.has_started, self.is_log) = learnt;
        match parsed {
            Ok(start) => {
                let logged = rows.options.needs_time.then(|| first_time_in(&text[..start])).flatten();
                logged.unwrap_or("").clone_into(&mut self.selector.outer_time);
                self.selector.read(&self.parser.tape, rows, batch)?;
                if let Some(picked) = self.selector.single_sample().filter(|_| is_bare) {
                    self.template.learn(text, start, &self.parser.tape, &self.parser.spans, picked);
                }
                Ok(())
            }
            Err(_) if is_banner => {
                rows.counts.other_lines += 1;
                Ok(())
            }
            Err(Fault::Limit(problem)) => rows.unreadable(problem, None, batch),
            Err(Fault::Syntax(error)) => rows.unreadable(
                format_args!("{} is not JSON ({})", quoted(text), error.error_type),
                None,
                batch,
            ),
        }
    }
}
