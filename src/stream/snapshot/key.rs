//! One key's state as it is stored. There may be a million, so these are tuples, without names.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::envelope::{damaged, pack, unpack};
use crate::error::Error;
use crate::search::block::Block;
use crate::shape::sample::Level;
use crate::stream::batch::{MAX_KEY_BYTES, MAX_TIME_BYTES};
use crate::stream::buffer::Buffer;
use crate::stream::cleaning::Cleaner;
use crate::stream::counts::GREATEST_COUNT;
use crate::stream::key_table::Entry;
use crate::stream::keyed::key_state::{Choosers, KeyState, MatchChooser};
use crate::stream::keyed::rulebook::{Group, Rulebook};
use crate::stream::keyed::series::Series;
use crate::stream::keyed::time_texts::TimeTexts;
use crate::stream::latest::Latest;
use crate::stream::pulse::Pulse;
use crate::stream::view::stages::{Reducer, Stages};

/// The last record's number and clock; the rows, latest time and previous sample; a series a group;
/// the stages of each family, unless all are plain; the choosers, each after its rule's index.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredKey(
    pub (u64, i64),
    pub (u64, Latest, Option<Level>),
    pub Vec<StoredSeries>,
    pub Vec<Stages>,
    pub Vec<(usize, MatchChooser)>,
);

/// The first and the first unsearched ordinal; the levels; the jumps in position; the time texts,
/// each after a byte with its length; the reducer.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredSeries(
    pub (u64, u64),
    pub ByteBuf,
    pub Vec<(u64, u64)>,
    pub ByteBuf,
    pub Option<Box<Reducer>>,
);

impl StoredKey {
    pub fn new(book: &Rulebook, entry: &Entry<KeyState>) -> Self {
        let KeyState { cleaner: Cleaner { rows, latest, previous }, series, stages, choosers, .. } =
            &entry.state;
        Self(
            (entry.last_record, entry.last_clock),
            (*rows, *latest, *previous),
            series.iter().zip(&book.groups).map(|(series, group)| StoredSeries::new(series, group)).collect(),
            stages.to_vec(),
            choosers.0.iter().filter(|chooser| Choosers::is_needed(book, series, chooser)).cloned().collect(),
        )
    }

    pub fn load(self, book: &Rulebook, name: &str) -> Result<Entry<KeyState>, Error> {
        let Self((last_record, last_clock), (rows, latest, previous), stored, stages, choosers) = self;
        let mut state = KeyState::new(book, name);
        let fits = name.len() <= MAX_KEY_BYTES
            && rows <= GREATEST_COUNT
            && (stored.len(), stages.len()) == (state.series.len(), state.stages.len())
            && stages.iter().all(Stages::is_sound)
            && choosers.is_sorted_by(|one, next| one.0 < next.0)
            && choosers.iter().all(|&(rule, _)| rule < book.rules.len());
        if !fits {
            return Err(damaged("a key does not fit the rules"));
        }
        for ((series, stored), group) in state.series.iter_mut().zip(stored).zip(&book.groups) {
            *series = stored.load(group).ok_or_else(|| damaged("a key's window is inconsistent"))?;
        }
        let (cleaner, choosers) = (Cleaner { rows, latest, previous }, Choosers(choosers));
        (state.cleaner, state.stages, state.choosers) = (cleaner, stages.into(), choosers);
        Ok(Entry { name: name.into(), last_record, last_clock, pulse: Pulse::default(), state })
    }
}

impl StoredSeries {
    fn new(series: &Series, group: &Group) -> Self {
        let Series { buffer, time_texts, reducer, .. } = series;
        let first = series.first_kept(group);
        let levels = &buffer.block.levels()[(first - buffer.block.origin()) as usize..];
        let later_jumps = buffer.jumps.iter().copied().filter(|&(ordinal, _)| ordinal > first);
        let jumps = [(first, buffer.position(first))].into_iter().chain(later_jumps).collect();
        let mut texts: Vec<u8> = Vec::new();
        if !time_texts.is_empty() {
            for index in first * group.times_a_point()..time_texts.end() {
                let start = texts.len();
                texts.push(0);
                time_texts.write(index, &mut texts);
                texts[start] = (texts.len() - start - 1) as u8;
            }
        }
        Self((first, buffer.searched), pack(levels.iter().copied()), jumps, texts.into(), reducer.clone())
    }

    fn load(self, group: &Group) -> Option<Series> {
        let Self((first, searched), levels, jumps, texts, reducer) = self;
        let block =
            Block::starting_at(Some(first).filter(|&first| first <= GREATEST_COUNT)?, unpack(&levels).ok()?);
        let is_sound = (first..=block.end()).contains(&searched)
            && (searched == block.end() || !group.view.lags())
            && jumps.is_sorted_by(|one, next| one.0 < next.0)
            && jumps.iter().all(|&(ordinal, position)| ordinal <= block.end() && position <= GREATEST_COUNT)
            && reducer
                .as_ref()
                .is_none_or(|one| group.view.reduction.is_some_and(|how| one.is_sound_for(how)));
        let mut time_texts = TimeTexts::default();
        let mut rest = &texts[..];
        for index in first * group.times_a_point()..block.end() * group.times_a_point() {
            let Some((&length, after)) = rest.split_first() else { break };
            let (text, after) = after.split_at_checked(length.into())?;
            time_texts.push(index, str::from_utf8(text).ok().filter(|text| text.len() <= MAX_TIME_BYTES)?);
            rest = after;
        }
        let jumps = jumps.into_iter().skip_while(|&jump| jump == (first, first)).collect();
        let buffer = Buffer { block, searched, jumps };
        (is_sound && rest.is_empty()).then_some(Series { buffer, time_texts, reducer, ..Series::default() })
    }
}
