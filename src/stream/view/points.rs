//! One key's new points, as they pass from stage to stage.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::times::{KeptTime, TimeRef, Times};
use crate::shape::sample::Level;
use crate::stream::batch::Batch;
use crate::stream::cleaning::Cleaner;
use crate::stream::counts::{GREATEST_COUNT, KeyedCounts};
use crate::stream::settings::Settings;

/// Some of a batch's rows, rising.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Rows<'a> {
    Run { first: usize, count: usize },
    Listed(&'a [usize]),
}

impl Rows<'_> {
    #[inline]
    pub fn count(self) -> usize {
        match self {
            Self::Run { count, .. } => count,
            Self::Listed(rows) => rows.len(),
        }
    }

    #[inline]
    pub fn get(self, index: usize) -> usize {
        match self {
            Self::Run { first, .. } => first + index,
            Self::Listed(rows) => rows[index],
        }
    }

    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = usize> {
        (0..self.count()).map(move |index| self.get(index))
    }

    #[inline]
    pub fn slice(self, from: usize, to: usize) -> Self {
        match self {
            Self::Run { first, .. } => Self::Run { first: first + from, count: to - from },
            Self::Listed(rows) => Self::Listed(&rows[from..to]),
        }
    }
}

/// The positions that a point stands for, with the times of their first and last samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub start: u64,
    pub end: u64,
    pub first_time: TimeRef,
    pub last_time: TimeRef,
}

/// The extent of one position, as a stage keeps it between batches.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct KeptExtent(u64, KeptTime, KeptTime);

impl KeptExtent {
    #[inline]
    pub fn position(&self) -> u64 {
        self.0
    }

    pub fn last_time_text(&self) -> &str {
        self.2.text()
    }

    #[inline]
    pub fn set(&mut self, extent: Extent, times: &Times<'_>) {
        self.0 = extent.start;
        self.1.set(times.get(extent.first_time));
        self.2.set(times.get(extent.last_time));
    }

    #[inline]
    pub fn recall(&self, times: &mut Times<'_>) -> Extent {
        let (first_time, last_time) = (times.recall(&self.1), times.recall(&self.2));
        Extent { start: self.0, end: self.0 + 1, first_time, last_time }
    }

    pub fn is_sound(&self) -> bool {
        self.0 <= GREATEST_COUNT && self.1.is_sound() && self.2.is_sound()
    }
}

/// The position and the time at which a point became certain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Known {
    pub position: u64,
    pub time: TimeRef,
}

/// The origin of a sample that is a row of the batch.
#[inline(always)]
fn of_row(position: u64, row: usize) -> (Extent, Known) {
    let time = TimeRef::of_row(row);
    (
        Extent { start: position, end: position + 1, first_time: time, last_time: time },
        Known { position, time },
    )
}

/// Points with no break between them. Those that are rows of the batch need no record of their own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Points {
    pub levels: Vec<Level>,
    /// `(index, position)` wherever a point's position does not follow on from the one before.
    pub jumps: Vec<(usize, u64)>,
    /// The row of the batch that delivered each point. Empty if they follow on from `first_row`.
    rows: Vec<usize>,
    first_row: usize,
    /// Empty if each point is its row.
    origins: Vec<(Extent, Known)>,
    next_position: Option<u64>,
}

impl Points {
    #[inline]
    pub fn clear(&mut self) {
        self.levels.clear();
        self.jumps.clear();
        self.rows.clear();
        self.origins.clear();
        self.next_position = None;
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.levels.len()
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> usize {
        self.rows.get(index).map_or(self.first_row + index, |&row| row)
    }

    #[inline(always)]
    pub fn origin(&self, index: usize) -> (Extent, Known) {
        if let Some(&origin) = self.origins.get(index) {
            return origin;
        }
        let (first, position) = self.jumps[self.jumps.partition_point(|&(first, _)| first <= index) - 1];
        of_row(position + (index - first) as u64, self.row(index))
    }

    /// The times of a point's first and last samples.
    #[inline(always)]
    pub fn times(&self, index: usize) -> [TimeRef; 2] {
        let own = || [TimeRef::of_row(self.row(index)); 2];
        self.origins.get(index).map_or_else(own, |(extent, _)| [extent.first_time, extent.last_time])
    }

    #[inline(always)]
    pub fn push(&mut self, level: Level, extent: Extent, known: Known, row: usize) {
        self.push_row(level, extent.start, row);
        self.origins.push((extent, known));
    }

    /// Adds some of another's points as they are.
    #[inline]
    pub fn extend_from(&mut self, other: &Self, indexes: Range<usize>) {
        if indexes.is_empty() {
            return;
        }
        let (first, later) = (other.origin(indexes.start), indexes.start + 1..indexes.end);
        self.push(other.levels[indexes.start], first.0, first.1, other.row(indexes.start));
        let jump = |index: usize| other.jumps.partition_point(|&(first, _)| first < index);
        let jumps = &other.jumps[jump(later.start)..jump(later.end)];
        self.jumps.extend(
            jumps.iter().map(|&(index, position)| (index - later.start + self.levels.len(), position)),
        );
        self.levels.extend_from_slice(&other.levels[later.clone()]);
        self.rows.extend(later.clone().map(|index| other.row(index)));
        if other.origins.is_empty() && jumps.is_empty() {
            let rows = &self.rows[self.rows.len() - later.len()..];
            self.origins
                .extend(rows.iter().enumerate().map(|(nth, &row)| of_row(first.0.end + nth as u64, row)));
        } else {
            self.origins.extend(later.map(|index| other.origin(index)));
        }
        self.next_position = self.origins.last().map(|(extent, _)| extent.start + 1);
    }

    /// Empties it, to be filled with levels, each with the index of the sample that completed it.
    /// Leaving the rest to [`Self::finish_reduction`] keeps the loop over samples tight.
    #[inline]
    pub fn start_reduction(&mut self) -> (&mut Vec<Level>, &mut Vec<usize>) {
        self.clear();
        (&mut self.levels, &mut self.rows)
    }

    /// `origin` is asked in order, with the index of each point's completing sample.
    #[inline(always)]
    pub fn finish_reduction(&mut self, samples: &Self, mut origin: impl FnMut(usize) -> (Extent, Known)) {
        self.origins.extend(self.rows.iter().map(|&index| origin(index)));
        self.rows.iter_mut().for_each(|index| *index = samples.row(*index));
        self.jumps.resize(self.origins.len(), (0, 0));
        let (mut jumps, mut next_position) = (0, None);
        for (index, (extent, _)) in self.origins.iter().enumerate() {
            self.jumps[jumps] = (index, extent.start);
            jumps += usize::from(next_position.replace(extent.start + 1) != Some(extent.start));
        }
        self.jumps.truncate(jumps);
        self.next_position = next_position;
    }

    #[inline(always)]
    fn push_row(&mut self, level: Level, position: u64, row: usize) {
        if self.next_position != Some(position) {
            self.jumps.push((self.levels.len(), position));
        }
        self.next_position = Some(position + 1);
        self.levels.push(level);
        self.rows.push(row);
    }

    /// Cleans one key's rows. `take` gets each stretch of samples, with the row that breaks the
    /// windows after it, if one does.
    #[inline(always)]
    pub fn clean(
        &mut self,
        settings: &Settings,
        (batch, rows): (&Batch, Rows<'_>),
        (cleaner, counts): (&mut Cleaner, &mut KeyedCounts),
        mut take: impl FnMut(&Self, Option<usize>),
    ) {
        self.clear();
        if settings.takes_all_of(batch) {
            self.take_all(batch, rows, cleaner, counts);
        } else {
            for row in rows.iter() {
                let position = cleaner.rows;
                let verdict = cleaner.judge(settings, batch, row, counts);
                if verdict.breaks {
                    take(self, Some(row));
                    self.clear();
                }
                if let Some(level) = verdict.sample {
                    self.push_row(level, position, row);
                }
            }
        }
        take(self, None);
    }

    #[inline]
    fn take_all(&mut self, batch: &Batch, rows: Rows<'_>, cleaner: &mut Cleaner, counts: &mut KeyedCounts) {
        let levels = batch.levels();
        self.jumps.push((0, cleaner.rows));
        match rows {
            Rows::Run { first, count } => {
                self.first_row = first;
                self.levels.extend_from_slice(&levels[first..first + count]);
            }
            Rows::Listed(rows) => {
                self.rows.extend_from_slice(rows);
                self.levels.extend(rows.iter().map(|&row| levels[row]));
            }
        }
        cleaner.take_all(batch, (rows.count(), |index| rows.get(index)), self.levels.last().copied(), counts);
    }
}
