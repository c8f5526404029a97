//! A match on its way out, as JSON or as a sentence.

use std::sync::Arc;

use serde::Serialize;

use crate::analysis::sparkline::sparkline_of_match;
use crate::serve::log::Entry;
use crate::serve::selection::{Numbered, Selection};

#[derive(Clone, Debug)]
pub(super) struct Alert {
    pub entry: Arc<Entry>,
    /// The matches of its rule and key that a cooldown has held back since the last alert.
    pub held_back: u64,
}

#[derive(Serialize)]
pub(super) struct Fields<'a> {
    #[serde(flatten)]
    numbered: Numbered<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    held_back: Option<u64>,
}

impl Alert {
    pub fn fields<'a>(&'a self, selection: &Selection) -> Fields<'a> {
        Fields {
            numbered: selection.numbered(&self.entry),
            held_back: Some(self.held_back).filter(|&count| count > 0),
        }
    }

    pub fn sparkline(&self) -> String {
        sparkline_of_match(&self.entry.found).unwrap_or_default()
    }

    /// One line. `escape` is given each piece of the users' text, which by then has no control character.
    pub fn sentence(&self, escape: fn(&str) -> String) -> String {
        let found = &self.entry.found;
        let text = |text: &str| escape(&text.replace(is_unprintable, "\u{fffd}"));
        let subject = found.key().map_or("The feed".into(), text);
        let span = match found.start_time().zip(found.end_time()) {
            Some((start, end)) => format!("from {} to {}", text(start), text(end)),
            None => format!("in rows {} to {}", found.start(), found.end().saturating_sub(1)),
        };
        let nearness = match (found.fit(), found.distance()) {
            (Some(fit), _) => format!("with a fit of {fit:.2}"),
            (None, 0) => "exactly".into(),
            (None, 1) => "with 1 outlier".into(),
            (None, outliers) => format!("with {outliers} outliers"),
        };
        let held_back = match self.held_back {
            0 => String::new(),
            1 => " The cooldown held back 1 match before it.".into(),
            count => format!(" The cooldown held back {count} matches before it."),
        };
        let line = format!(
            "{subject} matched {} {span}, {nearness}.{held_back} {}",
            text(found.pattern()),
            self.sparkline()
        );
        line.trim_end().into()
    }
}

/// These could start a line of their own, or turn the text around them.
fn is_unprintable(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
