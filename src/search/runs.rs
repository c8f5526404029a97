//! The occurrences of a periodic tree, as arithmetic progressions (`lem:not_folklore`).

use crate::shape::periodicity::PeriodicStretch;
use crate::shape::tree::CartesianTree;

/// A CT-run: a periodic stretch that no further block extends, with the occurrences that span it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Run {
    stretch: PeriodicStretch,
    pattern_length: usize,
}

impl Run {
    /// The samples of the run.
    pub fn stretch(&self) -> &PeriodicStretch {
        &self.stretch
    }

    /// The starts of the pattern's occurrences in it, one period apart.
    pub fn occurrences(&self) -> impl ExactSizeIterator<Item = usize> + use<> {
        let range = self.stretch.range();
        (range.start..range.end - self.pattern_length + 1).step_by(self.stretch.period())
    }
}

impl CartesianTree {
    /// The runs of this sequence that hold an occurrence of `pattern`, in order. Each occurrence is
    /// in exactly one. `None` unless the pattern has a [periodic stretch](Self::periodic_stretch).
    pub fn runs(&self, pattern: &Self) -> Option<Vec<Run>> {
        let blocks = pattern.periodic_stretch()?;
        let starts = self.occurrences(pattern);
        let progressions = starts.chunk_by(|earlier, later| later - earlier == blocks.period());
        let run = |starts: &[usize]| Run {
            stretch: blocks.moved_to(starts[0]..starts[starts.len() - 1] + pattern.len()),
            pattern_length: pattern.len(),
        };
        Some(progressions.map(run).collect())
    }
}
