//! One key's state as it is stored. There may be a million, so these are tuples, without names.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::envelope::{damaged, pack, unpack};
use crate::error::Error;
use crate::search::block::Block;
use crate::shape::sample::Level;
use crate::stream::bars::OpenBar;
use crate::stream::batch::{MAX_KEY_BYTES, MAX_TIME_BYTES};
use crate::stream::buffer::Buffer;
use crate::stream::intake::Intake;
use crate::stream::key_table::Entry;
use crate::stream::keyed::event::KeyedMatch;
use crate::stream::keyed::labels::Labels;
use crate::stream::keyed::rulebook::{Group, Rulebook};
use crate::stream::keyed::series::{Series, Watch};
use crate::stream::keyed::workshop::KeyState;

/// No stored count is higher, so that none can overflow later.
pub(super) const GREATEST_COUNT: u64 = 1 << 60;

/// The last record's number and clock; the rows, latest time and previous sample; a series a group.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredKey((u64, i64), (u64, Option<i64>, Option<Level>), Vec<StoredSeries>);

/// A rule's index, the ordinal from which it is free, and the held match after its end.
type StoredWatch = (usize, u64, Option<(u64, Box<KeyedMatch>)>);

/// The first and the first unsearched ordinal; the levels; the jumps in position; the labels, each
/// after a byte with its length; the open bar; the watches.
#[derive(Serialize, Deserialize)]
struct StoredSeries((u64, u64), ByteBuf, Vec<(u64, u64)>, ByteBuf, Option<Box<OpenBar>>, Vec<StoredWatch>);

impl StoredKey {
    pub fn new(book: &Rulebook, entry: &Entry<KeyState>) -> Self {
        let Intake { rows, latest, previous } = entry.state.intake;
        let series = entry.state.series.iter().zip(&book.groups);
        let series = series.map(|(series, group)| StoredSeries::new(series, group)).collect();
        Self((entry.last_record, entry.last_clock), (rows, latest, previous), series)
    }

    pub fn load(self, book: &Rulebook, name: &str) -> Result<Entry<KeyState>, Error> {
        let Self((last_record, last_clock), (rows, latest, previous), stored) = self;
        if name.len() > MAX_KEY_BYTES || rows > GREATEST_COUNT || stored.len() != book.groups.len() {
            return Err(damaged("a key does not fit the rules"));
        }
        let mut state = KeyState::new(book, name);
        state.intake = Intake { rows, latest, previous };
        for ((series, stored), group) in state.series.iter_mut().zip(stored).zip(&book.groups) {
            *series = stored.load(book, group).ok_or_else(|| damaged("a key's window is inconsistent"))?;
        }
        Ok(Entry { name: name.into(), last_record, last_clock, state })
    }
}

impl StoredSeries {
    fn new(series: &Series, group: &Group) -> Self {
        let Series { buffer, labels, bar, watches } = series;
        let first = series.first_kept(group);
        let levels = &buffer.block.levels()[(first - buffer.block.origin()) as usize..];
        let later_jumps = buffer.jumps.iter().copied().filter(|&(ordinal, _)| ordinal > first);
        let jumps = [(first, buffer.position(first))].into_iter().chain(later_jumps).collect();
        let mut texts: Vec<u8> = Vec::new();
        if !labels.is_empty() {
            for index in first * group.labels_a_sample()..labels.end() {
                let start = texts.len();
                texts.push(0);
                labels.write(index, &mut texts);
                texts[start] = (texts.len() - start - 1) as u8;
            }
        }
        let watches = watches.iter().filter(|watch| watch.free_from > first || watch.held.is_some());
        let watches = watches.map(|watch| (watch.rule, watch.free_from, watch.held.clone())).collect();
        Self(
            (first, buffer.searched),
            pack(levels.iter().copied()),
            jumps,
            texts.into(),
            bar.clone(),
            watches,
        )
    }

    fn load(self, book: &Rulebook, group: &Group) -> Option<Series> {
        let Self((first, searched), levels, jumps, texts, bar, watches) = self;
        let block =
            Block::starting_at(Some(first).filter(|&first| first <= GREATEST_COUNT)?, unpack(&levels).ok()?);
        let watch_is_sound = |&(rule, _, ref held): &StoredWatch| {
            // A held match has been found, and was not yet due.
            let is_open = |end: u64| end <= searched && searched < end + book.rules[rule].length() as u64 - 1;
            group.rules.binary_search(&rule).is_ok() && held.as_ref().is_none_or(|&(end, _)| is_open(end))
        };
        let is_sound = (first..=block.end()).contains(&searched)
            && jumps.is_sorted_by(|one, next| one.0 < next.0)
            && jumps.iter().all(|&(ordinal, position)| ordinal <= block.end() && position <= GREATEST_COUNT)
            && bar.as_ref().is_none_or(|bar| bar.is_sound(GREATEST_COUNT))
            && watches.is_sorted_by(|one, next| one.0 < next.0)
            && watches.iter().all(watch_is_sound);
        let mut labels = Labels::default();
        let mut rest = &texts[..];
        for index in first * group.labels_a_sample()..block.end() * group.labels_a_sample() {
            let Some((&length, after)) = rest.split_first() else { break };
            let (text, after) = after.split_at_checked(length.into())?;
            labels.push(index, str::from_utf8(text).ok().filter(|text| text.len() <= MAX_TIME_BYTES)?);
            rest = after;
        }
        let watches =
            watches.into_iter().map(|(rule, free_from, held)| Watch::new(rule, free_from, held)).collect();
        let jumps = jumps.into_iter().skip_while(|&jump| jump == (first, first)).collect();
        (is_sound && rest.is_empty()).then_some(Series {
            buffer: Buffer { block, searched, jumps },
            labels,
            bar,
            watches,
        })
    }
}
