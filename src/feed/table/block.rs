//! The lines in hand, split in one way and gathered into blocks of rows that are alike.

use std::collections::HashSet;

use super::cells::{Cells, Split};
use super::guess::{is_indexed_numbering, numbers_its_columns};
use super::layout::Numbered;
use crate::feed::columns::Look;
use crate::feed::number::Numbers;
use crate::feed::syntax::is_comment;

/// Lines that are like none of this many blocks, since the last header, join none.
const MAX_OPEN_BLOCKS: usize = 32;

/// What a cell holds, as far as telling rows apart goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Class {
    /// Nothing, a missing marker or a damaged number or time: it fits any column.
    Any,
    Number,
    Quantity,
    Time,
    Word,
}

impl Class {
    fn of(cell: &str, numbers: &Numbers) -> Self {
        match Look::of(cell, numbers) {
            Look::Empty | Look::Marker => Self::Any,
            Look::Number => Self::Number,
            Look::Quantity => Self::Quantity,
            Look::Time(_) => Self::Time,
            Look::Text if 2 * cell.bytes().filter(u8::is_ascii_digit).count() > cell.len().max(8) => {
                Self::Any
            }
            Look::Text => Self::Word,
        }
    }

    pub(super) fn is_numeric(self) -> bool {
        matches!(self, Self::Number | Self::Quantity)
    }

    pub(super) fn clashes_with(self, other: Self) -> bool {
        self != other && self != Self::Any && other != Self::Any
    }
}

pub(super) struct Line<'a> {
    pub(super) text: &'a str,
    pub(super) cells: Cells,
    pub(super) classes: Vec<Class>,
    pub(super) is_comment: bool,
    pub(super) follows_blank: bool,
    /// Whether it is a first line such as `,0,1`, above a data frame's index.
    pub(super) is_numbering: bool,
}

impl<'a> Line<'a> {
    pub(super) fn all(head: &'a [Numbered], split: Split, numbers: &Numbers) -> Vec<Self> {
        let line = |(index, (number, text)): (usize, &'a Numbered)| {
            let cells = Cells::of(text, split);
            let is_split = split.could_give(&cells);
            let class = |cell: &str| if is_split { Class::of(cell, numbers) } else { Class::Word };
            // Rows that are indented with a tab start with an empty cell too.
            let has_index = || head.get(1).is_some_and(|(_, next)| !Cells::of(next, split).get(0).is_empty());
            Self {
                is_numbering: index == 0
                    && (numbers_its_columns(text) || (is_indexed_numbering(&cells) && has_index())),
                text,
                classes: cells.iter().map(class).collect(),
                cells,
                is_comment: is_comment(text),
                follows_blank: index > 0 && head[index - 1].0 + 1 < *number,
            }
        };
        head.iter().enumerate().map(line).collect()
    }

    pub(super) fn has_number(&self) -> bool {
        self.classes.iter().any(|class| class.is_numeric())
    }

    /// Whether it has words and no data, as a header has.
    fn is_all_words(&self) -> bool {
        self.classes.contains(&Class::Word) && !self.has_number() && !self.classes.contains(&Class::Time)
    }
}

/// Rows of one width with the same class of cell in each column, and no header between them.
pub(super) struct Block {
    /// Indexes of lines. There is at least one.
    pub(super) rows: Vec<usize>,
    pub(super) classes: Vec<Class>,
    filled: usize,
}

impl Block {
    /// The blocks, in the order in which they start.
    pub(super) fn all(lines: &[Line<'_>]) -> Vec<Self> {
        let (mut blocks, mut first_open) = (Vec::<Self>::new(), 0);
        for (index, line) in lines.iter().enumerate().filter(|(_, line)| !line.is_comment) {
            let open = &mut blocks[first_open..];
            if line.is_all_words() && open.iter().any(|block| line.cells.filled_len() >= block.filled.min(2))
            {
                first_open = blocks.len();
            } else if !line.has_number() || line.is_numbering {
            } else if let Some(block) = open.iter_mut().find(|block| block.takes(line)) {
                block.add(index, line);
            } else if open.len() < MAX_OPEN_BLOCKS {
                let (classes, filled) = (line.classes.clone(), line.cells.filled_len());
                blocks.push(Self { rows: vec![index], classes, filled });
            }
        }
        blocks
    }

    fn takes(&self, line: &Line<'_>) -> bool {
        // Below rows that start with an empty cell, a label more likely starts a setting.
        let is_labelled =
            self.rows.len() > 1 && self.classes[0] == Class::Any && line.classes[0] == Class::Word;
        !is_labelled && self.is_as_wide_as(line) && self.clashes(&line.classes).next().is_none()
    }

    fn add(&mut self, index: usize, line: &Line<'_>) {
        self.rows.push(index);
        self.filled = self.filled.max(line.cells.filled_len());
        for (own, &class) in self.classes.iter_mut().zip(&line.classes).filter(|(own, _)| **own == Class::Any)
        {
            *own = class;
        }
    }

    pub(super) fn first(&self) -> usize {
        self.rows[0]
    }

    pub(super) fn last(&self) -> usize {
        self.rows[self.rows.len() - 1]
    }

    /// Give or take empty cells at the end.
    pub(super) fn is_as_wide_as(&self, line: &Line<'_>) -> bool {
        self.filled <= line.cells.len() && line.cells.filled_len() <= self.classes.len()
    }

    /// The columns in which these classes are not the block's.
    pub(super) fn clashes(&self, classes: &[Class]) -> impl Iterator<Item = usize> {
        (0..self.classes.len().min(classes.len())).filter(|&at| self.classes[at].clashes_with(classes[at]))
    }

    pub(super) fn is_timed(&self) -> bool {
        self.classes.contains(&Class::Time)
    }

    /// Whether its rows are such as `Gain,5`, each with a label of its own.
    pub(super) fn could_be_settings(&self, lines: &[Line<'_>]) -> bool {
        let labels: HashSet<&str> = self.rows.iter().map(|&row| lines[row].cells.get(0)).collect();
        let is_labelled = |&row: &usize| lines[row].classes[0] == Class::Word;
        self.rows.iter().all(is_labelled) && 2 * labels.len() > self.rows.len()
    }

    /// Each column's first cell that is of its class.
    pub(super) fn typical(&self, lines: &[Line<'_>]) -> Cells {
        let cell = |(column, class): (usize, &Class)| {
            let mut rows = self.rows.iter().map(|&row| &lines[row]);
            rows.find(|line| line.classes.get(column) == Some(class))
                .map_or("", |line| line.cells.get(column))
        };
        self.classes.iter().enumerate().map(cell).collect()
    }

    /// Whether at least half of the line's numbers are about as large as those in their columns.
    pub(super) fn resembles(&self, line: &Line<'_>, lines: &[Line<'_>]) -> bool {
        let is_near = |(column, own): (usize, f64)| {
            let below = || self.rows.iter().filter_map(|&row| rough_value(lines[row].cells.get(column)));
            let (low, high) = (below().fold(f64::INFINITY, f64::min), below().fold(-f64::INFINITY, f64::max));
            let slack = (high - low).max(low.abs().max(high.abs()) / 2.0);
            (low - slack..=high + slack).contains(&own)
        };
        let own = || line.cells.iter().enumerate().filter_map(|(at, cell)| Some((at, rough_value(cell)?)));
        2 * own().filter(|&number| is_near(number)).count() >= own().count().max(1)
    }
}

pub(super) fn rough_value(cell: &str) -> Option<f64> {
    cell.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
}
