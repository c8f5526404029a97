//! One key's state, and the memory that all keys share while they are worked on.

use std::sync::Arc;

use super::arrivals::{Arrivals, BarPass, Mark};
use super::pass::{Due, Pass};
use super::rulebook::Rulebook;
use super::series::{Series, Watch};
use crate::search::plan::Scratch;
use crate::stream::batch::Batch;
use crate::stream::buffer::Layout;
use crate::stream::counts::KeyedCounts;
use crate::stream::intake::Intake;
use crate::stream::key_table::Entry;

/// The samples of room beyond one block that all keys share. Few keys get long passes from it.
const SPARE_SAMPLES: usize = 1 << 17;

#[derive(Clone, Debug)]
pub(in crate::stream) struct KeyState {
    pub intake: Intake,
    /// One for each of the rulebook's groups.
    pub series: Box<[Series]>,
    /// See [`Rulebook::ignoring`].
    ignoring: Box<[u64]>,
    /// Where its rows are counted while a batch is sorted by key.
    pub(super) bucket: u32,
    /// Whether it is on the list of keys to store.
    pub changed: bool,
}

impl KeyState {
    pub fn new(book: &Rulebook, key: &str) -> Self {
        let series = book.groups.iter().map(|_| Series::default()).collect();
        Self { intake: Intake::default(), series, ignoring: book.ignoring(key), bucket: 0, changed: false }
    }
}

/// What happens to a key without any row of its own.
#[derive(Clone, Copy, Debug)]
pub(super) enum Nudge {
    Flush,
    Clock(i64),
    /// Its matches count as due at this row.
    Break(usize),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Workshop {
    pub scratch: Scratch,
    pub due: Vec<Due>,
    /// The number of keys that share the spare room.
    pub keys: usize,
    samples: Arrivals,
    bars: Arrivals,
}

impl Workshop {
    pub fn take_rows(
        &mut self,
        book: &Rulebook,
        entry: &mut Entry<KeyState>,
        (batch, rows): (&Batch, &[usize]),
        counts: &mut KeyedCounts,
    ) {
        self.samples.take_rows(&book.settings, (batch, rows), &mut entry.state.intake, counts);
        self.run(book, entry, batch, None);
    }

    /// Says whether the key may have changed.
    pub fn nudge(&mut self, book: &Rulebook, entry: &mut Entry<KeyState>, nudge: Nudge) -> bool {
        let mut all = entry.state.series.iter().zip(&book.groups);
        let has_work = match nudge {
            Nudge::Flush => all.any(|(series, _)| series.buffer.searched < series.buffer.block.end()),
            Nudge::Clock(time) => all.any(|(series, group)| {
                series.bar.as_ref().zip(group.maker).is_some_and(|(bar, maker)| bar.is_over(maker, time))
            }),
            Nudge::Break(_) => true,
        };
        if has_work {
            self.samples.clear();
            if let Nudge::Break(row) = nudge {
                self.samples.mark(Mark::Break(row));
            }
            self.run(book, entry, &Batch::default(), Some(nudge));
        }
        has_work
    }

    #[inline]
    fn run(&mut self, book: &Rulebook, entry: &mut Entry<KeyState>, batch: &Batch, nudge: Option<Nudge>) {
        let Self { scratch, due, keys, samples, bars } = self;
        let (key, ignoring) = (&entry.name, &entry.state.ignoring[..]);
        for (series, group) in entry.state.series.iter_mut().zip(&book.groups) {
            let first_new = series.buffer.block.end();
            if let Some(maker) = group.maker {
                bars.clear();
                let (open, labels) = (series.bar.get_or_insert_default(), &mut series.labels);
                let mut pass = BarPass { maker, open, labels, first: first_new, bars };
                pass.take(batch, samples);
                if let Some(Nudge::Clock(time)) = nudge
                    && pass.open.is_over(maker, time)
                {
                    pass.advance(time);
                }
            }
            let arrivals = if group.maker.is_some() { &*bars } else { &*samples };
            let layout =
                Layout::for_passes(group.window, book.settings.emit, SPARE_SAMPLES >> (*keys).max(1).ilog2());
            Pass { book, group, layout, key, ignoring, series, batch, arrivals, first_new, scratch, due }
                .run(matches!(nudge, Some(Nudge::Flush)));
        }
    }

    /// Moves a flushed key to other rules. `successors` gives each old rule's new index, by name.
    pub fn change_rules(
        &mut self,
        (old, new): (&Rulebook, &Rulebook),
        successors: &[Option<usize>],
        key: &Arc<str>,
        state: &mut KeyState,
    ) {
        let mut all: Vec<Series> = new.groups.iter().map(|_| Series::default()).collect();
        for (mut series, group) in std::mem::take(&mut state.series).into_iter().zip(&old.groups) {
            let place = new.groups.iter().position(|other| other.has_same_samples(group));
            let mut watches: Vec<Watch> = Vec::new();
            for mut watch in series.watches.drain(..) {
                let rule = watch.rule;
                let successor = successors[rule].filter(|&next| new.rules[next].bars == old.rules[rule].bars);
                if successor.is_none_or(|next| new.rules[next] != old.rules[rule]) {
                    self.due.extend(watch.release().map(|found| Due { row: 0, rule, found }));
                }
                watches.extend(successor.map(|next| Watch::new(next, watch.free_from, watch.held)));
            }
            if let Some(place) = place {
                // Any more would depend on where the buffer last slid.
                series.buffer.keep_last(group.window.min(new.groups[place].window));
                watches.sort_by_key(|watch| watch.rule);
                all[place] = Series { watches, ..series };
            }
        }
        (state.series, state.ignoring) = (all.into(), new.ignoring(key));
    }
}
