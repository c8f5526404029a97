//! A key as version 1 stored it, and its migration.
//!
//! Version 1 had no views but bars, so each of its series is a family with one group, in the same
//! order. It kept the open bar and the overlaps in the series, and counted overlaps in ordinals.

use serde::Deserialize;
use serde_bytes::ByteBuf;

use super::envelope::damaged;
use super::key::{StoredKey, StoredSeries};
use crate::error::Error;
use crate::shape::sample::Level;
use crate::stream::keyed::event::KeyedMatch;
use crate::stream::keyed::key_state::MatchChooser;
use crate::stream::keyed::overlap::Offer;
use crate::stream::keyed::rulebook::Rulebook;
use crate::stream::latest::Latest;
use crate::stream::view::bars::OpenBar;
use crate::stream::view::stages::Stages;

#[derive(Deserialize)]
pub(super) struct KeyV1((u64, i64), (u64, Option<i64>, Option<Level>), Vec<SeriesV1>);

#[derive(Deserialize)]
struct SeriesV1((u64, u64), ByteBuf, Vec<(u64, u64)>, ByteBuf, Option<Box<OpenBar>>, Vec<OverlapV1>);

/// A rule's index, the ordinal after its last match, and the held match after its own end's ordinal.
type OverlapV1 = (usize, u64, Option<(u64, Box<KeyedMatch>)>);

impl KeyV1 {
    pub fn migrate(self, book: &Rulebook) -> Result<StoredKey, Error> {
        let (rows, latest, previous) = self.1;
        let mut key =
            StoredKey(self.0, (rows, Latest::at(latest), previous), Vec::new(), Vec::new(), Vec::new());
        for SeriesV1(ordinals, levels, jumps, texts, bar, overlaps) in self.2 {
            for (rule, free_from, held) in overlaps {
                // A match that ended before the first sample kept can overlap nothing.
                let free_from = match free_from.checked_sub(1).filter(|&last| last >= ordinals.0) {
                    Some(last) => end_of(last, &jumps).ok_or_else(|| damaged("a match has no position"))?,
                    None => 0,
                };
                let offer =
                    |held: &KeyedMatch| Offer { span: held.span(), cost: held.distance as u64, scale: 0 };
                let held = held.into_iter().map(|(_, held)| (offer(&held), held)).collect();
                key.4.push((rule, MatchChooser { free_from, held, reported: Vec::new() }));
            }
            key.2.push(StoredSeries(ordinals, levels, jumps, texts, None));
            key.3.push(Stages(bar, None));
        }
        if book.families.iter().all(|family| family.preparation.is_plain()) {
            key.3.clear();
        }
        key.4.sort_by_key(|&(rule, _)| rule);
        Ok(key)
    }
}

/// One past the position of the sample with this ordinal.
fn end_of(ordinal: u64, jumps: &[(u64, u64)]) -> Option<u64> {
    let &(first, position) = jumps.iter().rfind(|&&(first, _)| first <= ordinal)?;
    position.checked_add(ordinal - first)?.checked_add(1)
}
