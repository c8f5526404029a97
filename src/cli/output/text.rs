//! Tables and CSV. Both keep users' text from acting on the program that shows it.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

/// Numbers get this much room in a table, since later rows cannot be measured first.
const NUMBER_WIDTH: usize = 8;

#[derive(Clone, Debug)]
pub(crate) enum Cell<'a> {
    Absent,
    Number(String),
    /// Text that may have come from the input.
    Text(Cow<'a, str>),
}

impl<'a> Cell<'a> {
    pub fn number(number: impl Display) -> Self {
        Self::Number(number.to_string())
    }

    pub fn text(text: Option<&'a str>) -> Self {
        text.map_or(Self::Absent, |text| Self::Text(text.into()))
    }
}

/// Each column's width so far; 0 while a table has had nothing to show in it.
#[derive(Debug, Default)]
pub(super) struct ColumnWidths(Vec<usize>);

pub(super) type Layout = ColumnWidths;

impl ColumnWidths {
    pub fn write_csv(&mut self, cells: &[(&str, Cell<'_>)], out: &mut impl Write) -> io::Result<()> {
        if self.0.is_empty() {
            self.0.resize(cells.len(), 0);
            writeln!(out, "{}", cells.iter().map(|&(name, _)| name).collect::<Vec<&str>>().join(","))?;
        }
        for (index, (_, cell)) in cells.iter().enumerate() {
            out.write_all(if index == 0 { b"" } else { b"," })?;
            match cell {
                Cell::Absent => {}
                Cell::Number(number) => out.write_all(number.as_bytes())?,
                Cell::Text(text) => write_csv_text(text, out)?,
            }
        }
        out.write_all(b"\n")
    }

    /// Prints the header again if a column appears that was not there before.
    pub fn write_table(&mut self, cells: &[(&str, Cell<'_>)], out: &mut impl Write) -> io::Result<()> {
        self.0.resize(cells.len(), 0);
        let (mut header, mut line, mut has_new_column) = (String::new(), String::new(), false);
        for ((name, cell), width) in cells.iter().zip(&mut self.0) {
            let (text, least) = match cell {
                Cell::Absent if *width == 0 => continue,
                Cell::Absent => (String::new(), 0),
                Cell::Number(number) => (number.clone(), NUMBER_WIDTH),
                Cell::Text(text) => (printable(text), 0),
            };
            has_new_column |= *width == 0;
            *width = (*width).max(least).max(name.len()).max(text.width());
            let width = *width;
            for (target, text) in [(&mut header, *name), (&mut line, &text)] {
                let padding = " ".repeat(width - text.width());
                target.extend(if least > 0 { [&padding, text, "  "] } else { [text, &padding, "  "] });
            }
        }
        if has_new_column {
            writeln!(out, "{}", header.trim_end())?;
        }
        writeln!(out, "{}", line.trim_end())
    }
}

/// Spells out the characters that a terminal would obey.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_control() || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown
}

/// An apostrophe goes before text that a spreadsheet would run as a formula.
fn write_csv_text(text: &str, out: &mut impl Write) -> io::Result<()> {
    let is_formula = (text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']))
        && !text.parse::<f64>().is_ok_and(f64::is_finite);
    let guard = if is_formula { "'" } else { "" };
    // Spreadsheets in many locales split on semicolons or tabs.
    if is_formula || text.contains([',', ';', '\t', '"', '\r', '\n']) {
        write!(out, "\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        out.write_all(text.as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_after_wide_and_combining_characters() {
        let (mut widths, mut out) = (ColumnWidths::default(), Vec::new());
        for key in ["東京", "e\u{301}", "abcd"] {
            let cells = [("key", Cell::text(Some(key))), ("next", Cell::text(Some("x")))];
            widths.write_table(&cells, &mut out).unwrap();
        }
        assert_eq!(String::from_utf8(out).unwrap(), "key   next\n東京  x\ne\u{301}     x\nabcd  x\n");
    }
}
