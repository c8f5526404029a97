//! The units that a feed has shown.

use std::collections::HashMap;

/// What the values so far have shown of their units. Each warning is given once.
#[derive(Clone, Debug, Default)]
pub(super) struct Units {
    /// Each key's unit without its prefix, and whether a bare number beside it leaves a doubt.
    pub(super) own: HashMap<String, (String, bool)>,
    /// Each key's first unit, where units stand in a column of their own.
    pub(super) apart: HashMap<String, String>,
    pub(super) could_doubt_bare: bool,
    pub(super) has_warned_of_bare: bool,
    pub(super) has_warned_of_scaling: bool,
    pub(super) has_warned_of_change: bool,
    pub(super) has_warned_of_clash: bool,
}

impl Units {
    /// Whether numbers without a unit must be looked at, which the fast paths do not do.
    pub(super) fn watches_bare_numbers(&self) -> bool {
        self.could_doubt_bare && !self.has_warned_of_bare
    }
}
