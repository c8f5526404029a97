//! The report of a search: the feed and its matches, drawn as one HTML page.
//!
//! The page has no script, so it also works in a mail client, a CI artefact viewer and on paper.
//!
//! ```
//! use shapestream::{Batch, KeyedMatcher, Pattern, Rule, report::Report};
//!
//! let dip = Rule::builder("dip", &Pattern::new(&[3, 1, 2])?).build()?;
//! let builder = KeyedMatcher::builder().rule(dip).explain(true);
//! let (mut report, mut matcher) = (Report::new(&builder), builder.build()?);
//! let mut batch = Batch::default();
//! batch.extend_from_slice(&[9.0, 7.0, 8.0])?;
//! report.push_batch(&batch);
//! report.push_matches(matcher.push_batch(&batch)?);
//! report.push_matches(matcher.finish());
//! assert!(report.into_html().contains("<b>1 match</b> in 3 rows"));
//! # Ok::<(), shapestream::Error>(())
//! ```

mod chart;
mod page;
mod scale;
mod summary;
mod text;
mod trace;
mod window;

use std::fmt;
use std::ops::Range;

#[cfg(feature = "cli")]
pub(crate) use self::page::PAGE_START;
use self::summary::Summary;
use crate::{Batch, KeyedMatch, KeyedMatcherBuilder};

/// A page in the making. Its memory does not grow with the samples or the matches.
pub struct Report(Summary);

impl Report {
    /// A report on a search with this builder's rules and settings.
    pub fn new(matcher: &KeyedMatcherBuilder) -> Self {
        Self(Summary::new(matcher))
    }

    /// Takes the same records as the matcher.
    pub fn push_batch(&mut self, batch: &Batch) {
        self.push_rows(batch, 0..batch.len());
    }

    pub(crate) fn push_rows(&mut self, batch: &Batch, rows: Range<usize>) {
        self.0.push_rows(batch, rows);
    }

    /// Takes the matcher's matches. Only those that are [explained](KeyedMatcherBuilder::explain)
    /// have their windows drawn.
    pub fn push_matches(&mut self, matches: &[KeyedMatch]) {
        matches.iter().for_each(|found| self.0.push_match(found));
    }

    /// Ends the input, and gives the page.
    pub fn into_html(mut self) -> String {
        self.0.finish();
        self.0.to_string()
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Report").field("rows", &self.0.rows).finish_non_exhaustive()
    }
}
