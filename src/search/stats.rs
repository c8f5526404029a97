//! Counts of what became of each window.

use crate::distance::simd::InstructionSet;

/// What a matcher did with its windows. Each is either filtered, verified or trimmed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    pub(super) windows: u64,
    pub(super) verified_singly: u64,
    pub(super) verified_in_lanes: u64,
    pub(super) verified_roughly: u64,
    pub(super) trimmed: u64,
    pub(super) handed_over: u64,
    searched_together: u64,
    fitted: u64,
    fit_instruction_set: Option<InstructionSet>,
    pub(super) instruction_set: Option<InstructionSet>,
}

impl Stats {
    /// The windows searched, once for each pattern.
    pub fn windows(&self) -> u64 {
        self.windows
    }

    /// The windows that a lower bound proved too far, without a table.
    pub fn filtered(&self) -> u64 {
        self.windows - self.verified() - self.trimmed
    }

    /// The windows that went through a table at full length.
    pub fn verified(&self) -> u64 {
        self.verified_singly + self.verified_in_lanes
    }

    /// Those of the [verified](Self::verified) windows that shared a vector with others.
    pub fn verified_in_lanes(&self) -> u64 {
        self.verified_in_lanes
    }

    /// Those of the windows [verified in lanes](Self::verified_in_lanes) that a table on rounded
    /// samples was enough to rule out.
    pub fn verified_roughly(&self) -> u64 {
        self.verified_roughly
    }

    /// The windows that went through a table with their periodic stretches cut short.
    pub fn trimmed(&self) -> u64 {
        self.trimmed
    }

    /// The windows that the paper's algorithm was asked about, whatever it made of them.
    pub fn handed_over(&self) -> u64 {
        self.handed_over
    }

    /// The windows that were searched side by side with those of other keys.
    pub fn searched_together(&self) -> u64 {
        self.searched_together
    }

    /// The windows that came through the tree and were fitted to an example.
    pub fn fitted(&self) -> u64 {
        self.fitted
    }

    /// The instructions with which windows were last fitted, if any were.
    pub fn fit_instruction_set(&self) -> Option<InstructionSet> {
        self.fit_instruction_set
    }

    #[inline]
    pub(crate) fn note_searched_together(&mut self, windows: usize) {
        self.windows += windows as u64;
        self.searched_together += windows as u64;
    }

    pub(crate) fn note_fitted(&mut self, windows: usize, ran: InstructionSet) {
        self.fitted += windows as u64;
        self.fit_instruction_set = Some(ran);
    }

    /// The instructions with which the vector filter last ran, if it has.
    pub fn instruction_set(&self) -> Option<InstructionSet> {
        self.instruction_set
    }
}
