//! Words and numbers as the page spells them.

use std::fmt::{self, Display, Write};

/// Users' text, safe between tags and in a quoted attribute.
pub(super) fn escaped(text: &str) -> impl Display {
    fmt::from_fn(move |out| {
        text.chars().try_for_each(|character| match character {
            '&' | '<' | '>' | '"' | '\'' => write!(out, "&#{};", u32::from(character)),
            _ if character.is_control() => out.write_char(char::REPLACEMENT_CHARACTER),
            _ => out.write_char(character),
        })
    })
}

/// `1,234,567`.
pub(super) fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

/// `1 match`, `2 matches`.
pub(super) fn counted(count: u64, noun: &str) -> String {
    let ending = match count {
        1 => "",
        _ if noun.ends_with("ch") => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", grouped(count))
}

/// A value with enough digits to place it within `range`.
pub(super) fn rounded(value: f64, range: f64) -> String {
    let decimals = (2.0 - range.log10().floor()).max(0.0);
    if value != 0.0 && !(1e-4..1e10).contains(&value.abs()) {
        format!("{value:.3e}")
    } else if decimals < 10.0 {
        format!("{value:.*}", decimals as usize)
    } else {
        value.to_string()
    }
}

/// The data of an SVG path through these points.
pub(super) fn polyline(points: impl Iterator<Item = (f64, f64)> + Clone) -> impl Display {
    fmt::from_fn(move |out| {
        let commands = std::iter::once('M').chain(std::iter::repeat('L'));
        commands
            .zip(points.clone())
            .try_for_each(|(command, (x, y))| write!(out, "{command}{x:.1} {y:.1}"))?;
        // A step of no length, so that a lone point is drawn as a dot.
        points.clone().next().map_or(Ok(()), |_| out.write_str("h0"))
    })
}
