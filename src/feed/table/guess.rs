//! The likeliest way to read a line as a table's first row, given the lines above it.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::cells::{Cells, Split};
use super::layout::Numbered;
use crate::feed::choices::Decimal;
use crate::feed::columns::{Look, index_of_number, is_time_name, same_name};
use crate::feed::options::Options;
use crate::feed::rows::Rows;
use crate::feed::syntax::is_comment;
use crate::feed::time::{is_recent_epoch, unit_named};
use crate::feed::unit::{Unit, unbracketed};

/// What a line is judged by.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub(super) above: &'a [Numbered],
    /// A name that the header must have.
    pub(super) name: Option<&'a str>,
    pub(super) rows: &'a Rows,
}

/// A line split in one way.
pub(super) struct Guess {
    pub(super) split: Split,
    pub(super) cells: Cells,
    looks: Vec<Look>,
    pub(super) header: Option<Cells>,
}

impl Guess {
    /// Of the splits that make the line a row, one that has a header, and else the fewest words.
    pub(super) fn best(line: &str, context: Context<'_>) -> Option<Self> {
        let options = &context.rows.options;
        if context.above.is_empty() && numbers_its_columns(line) {
            return None;
        }
        let splits = Split::candidates(options.delimiter).iter();
        splits
            .filter_map(|&split| Self::as_row(line, split, context))
            .min_by_key(|guess| guess.demerit(options))
            .filter(|guess| !context.above.is_empty() || !numbers_its_series(&guess.cells, options))
    }

    /// Lower is likelier.
    pub(super) fn demerit(&self, options: &Options) -> impl Ord + use<> {
        let splits_numbers = self.split == Split::At(b',') && options.decimal == Some(Decimal::Comma);
        let misfits = self.header.as_ref().map(|header| !self.fits(header));
        // An empty first name was added to make the header fit, and another split may need none.
        let is_shifted =
            self.split.is_aligned() && self.header.as_ref().is_some_and(|names| names.get(0).is_empty());
        // Without a header, columns are counted by their spaces.
        let joins_words = self.split == Split::SpacesButClock && self.header.is_none();
        (misfits.is_none(), misfits, is_shifted, joins_words, self.words(), splits_numbers)
    }

    pub(super) fn as_row(line: &str, split: Split, context: Context<'_>) -> Option<Self> {
        let mut guess = Self::of(Cells::of(line, split), split, context.rows);
        let is_whole = split == Split::Whole;
        let wants_later_cell = context.name.is_none() && wants_later_cell(&context.rows.options);
        if !split.could_give(&guess.cells)
            || (is_whole && wants_later_cell && line.contains([',', ' ']))
            || guess.looks.iter().all(|look| matches!(look, Look::Text | Look::Empty))
        {
            return None;
        }
        guess.header = guess.find_header(context).map(|(_, header)| header);
        let is_named = context.name.is_some();
        Some(guess).filter(|guess| guess.is_row(is_named) && (guess.header.is_some() || !is_named))
    }

    pub(super) fn of(cells: Cells, split: Split, rows: &Rows) -> Self {
        let looks = cells.iter().map(|cell| Look::of(cell, &rows.numbers)).collect();
        Self { split, cells, looks, header: None }
    }

    fn words(&self) -> usize {
        self.looks.iter().filter(|&&look| look == Look::Text).count()
    }

    fn data(&self) -> usize {
        self.looks.iter().filter(|look| look.is_data()).count()
    }

    pub(super) fn could_be_prose(&self) -> bool {
        self.split.is_aligned() && self.words() > self.data()
    }

    fn is_row(&self, is_named: bool) -> bool {
        let has_number = self.looks.iter().any(|look| look.is_numeric());
        // A dash may be a unit, but NaN is not.
        let is_hole =
            |(cell, look): (&str, &Look)| *look == Look::Marker && cell.contains(char::is_alphanumeric);
        let has_hole = self.cells.iter().zip(&self.looks).any(is_hole);
        let Some(header) = &self.header else { return has_number || (has_hole && self.words() <= 1) };
        let has_digit = |index: usize| self.cells.get(index).contains(|symbol: char| symbol.is_ascii_digit());
        match header.iter().position(is_time_name).filter(|_| header.len() > 1) {
            Some(time) if matches!(self.looks.get(time), Some(Look::Time(_))) => true,
            Some(time) if !has_digit(time) => has_number && self.words() <= 1 + self.data(),
            _ => has_number || has_hole || (is_named && self.data() > 0) || self.looks == [Look::Marker],
        }
    }

    /// Whether no title looks like this.
    pub(super) fn is_sure(&self, context: Context<'_>) -> bool {
        if self.header.is_some() {
            return !self.could_be_prose() || context.name.is_some();
        }
        let options = &context.rows.options;
        let is_described = options.key.is_some() || options.delimiter.is_some();
        self.words() == 0
            || matches!(self.looks[0], Look::Time(_))
            || is_recent_epoch(self.cells.get(0))
            || (is_described && matches!(self.split, Split::At(_)))
    }

    /// Whether the other line has as many cells, and numbers in the same places.
    pub(super) fn is_like(&self, line: &str, rows: &Rows) -> bool {
        let other = Self::of(Cells::of(line, self.split), self.split, rows);
        let clash = |one: Look, other: Look| one == Look::Text && other.is_data();
        let is_alike = |(&one, &other): (&Look, &Look)| !clash(one, other) && !clash(other, one);
        other.looks.len() == self.looks.len() && other.looks.iter().zip(&self.looks).all(is_alike)
    }

    /// Whether this is a header with a name such as `2023`, which the user gave as the value's.
    pub(super) fn has_value_as_name(&self, options: &Options) -> bool {
        let is_past_the_end = value_index(options) >= Some(self.cells.len());
        is_past_the_end && self.cells.iter().any(|cell| Some(cell) == options.value.as_deref())
    }

    /// Whether the two have as many cells, give or take empty ones at the end.
    pub(super) fn fits(&self, header: &Cells) -> bool {
        header.filled_len() <= self.cells.len() && self.cells.filled_len() <= header.len()
    }

    /// The line above that has the most names, of those that could be this row's header, and its index.
    pub(super) fn find_header(&self, context: Context<'_>) -> Option<(usize, Cells)> {
        let candidates = context.above.iter().enumerate().filter_map(|(index, (_, line))| {
            let cells = self.header_cells(line);
            let fits = self.fits(&cells);
            let is_delimited =
                matches!(self.split, Split::At(_)) && cells.len() > 1 && !line.starts_with("# ");
            let is_possible = match context.name {
                Some(name) => (fits || is_delimited) && cells.iter().any(|cell| same_name(cell, name)),
                None => fits,
            };
            let header = is_possible.then(|| Self::of(cells, self.split, context.rows))?;
            let qualifies = context.name.is_some()
                || header.could_name(self)
                || (index == 0 && numbers_its_series(&header.cells, &context.rows.options));
            let named = header.cells.iter().zip(&header.looks).filter(|(_, look)| **look == Look::Text);
            let names = named.map(|(cell, _)| cell).collect::<HashSet<&str>>().len();
            // Above one column, titles come before the name. Above several, units come after the names.
            let place = if self.split == Split::Whole { context.above.len() - index } else { index };
            let has_time = header.cells.iter().any(is_time_name);
            let merit =
                (fits, !is_comment(line), !is_unit_row(&header.cells), names, has_time, Reverse(place));
            qualifies.then_some((merit, (index, header.cells)))
        });
        candidates.max_by_key(|(merit, _)| *merit).map(|(_, header)| header)
    }

    fn could_name(&self, row: &Self) -> bool {
        let names_data = |(own, below): (&Look, &Look)| match own {
            Look::Text => !matches!(below, Look::Text | Look::Empty),
            own => *own == Look::Quantity && *below == Look::Number,
        };
        // A title that is padded with delimiters fills only its first cell.
        let is_title = self.cells.filled_len() == 1 && row.cells.filled_len() > 1;
        let own_cells = usize::from(matches!(self.split, Split::AfterArrow(_)));
        let is_dated = self.looks.iter().skip(own_cells).any(|look| matches!(look, Look::Time(_)));
        self.looks.iter().zip(&row.looks).any(names_data) && !is_title && !is_dated
    }

    /// Another line's cells, as names for this one's.
    pub(super) fn header_cells(&self, line: &str) -> Cells {
        let names = if is_comment(line) { line.trim_start_matches(['#', '/', ' ']) } else { line };
        let mut cells = Cells::of(names, self.split);
        // Data frames print no name above their row numbers.
        let has_index = matches!(self.cells.get(0), "0" | "1") || matches!(self.looks[0], Look::Time(_));
        let leaves_room = line.starts_with([' ', '"']) && cells.len() + 1 == self.cells.len();
        if (self.split.is_aligned() || line.starts_with('"'))
            && cells.len() > 1
            && has_index
            && leaves_room
            && !cells.iter().any(is_time_name)
        {
            cells.shift();
        }
        cells
    }
}

/// Whether this is `,0,1`: the header of a data frame whose columns have no names.
pub(super) fn numbers_its_columns(line: &str) -> bool {
    line.strip_prefix(',').is_some_and(|names| counts_from_zero(names.split(',')))
}

/// Whether the cells are `0,1,2`: such a header, if the frame was written without its index.
pub(super) fn is_bare_numbering(cells: &Cells) -> bool {
    cells.len() > 1 && counts_from_zero(cells.iter())
}

/// Whether the cells are `,0,1`, whatever parts them.
pub(super) fn is_indexed_numbering(cells: &Cells) -> bool {
    cells.len() > 1 && cells.get(0).is_empty() && counts_from_zero(cells.iter().skip(1))
}

fn counts_from_zero<'a>(names: impl Iterator<Item = &'a str>) -> bool {
    names.enumerate().all(|(index, name)| name == index.to_string())
}

/// Whether a first line is a wide table's header. Series seldom start at exactly 0, 1, 2.
fn numbers_its_series(cells: &Cells, options: &Options) -> bool {
    options.each_column && (is_bare_numbering(cells) || is_indexed_numbering(cells))
}

/// Whether the cells are such as `(ms),(V)` or `second,Volt`. Single letters are as often names.
pub(super) fn is_unit_row(cells: &Cells) -> bool {
    let filled = || cells.iter().filter(|cell| !cell.is_empty());
    let is_unit = |cell: &str| {
        unbracketed(cell) != cell && cell.starts_with(['(', '['])
            || Unit::parse(cell).is_some()
            || unit_named(cell).is_some()
    };
    filled().all(is_unit) && filled().any(|cell| cell.len() > 1)
}

/// The first column that the user gave by name, and its flag. A number is one only if `value_is_name`.
pub(super) fn first_name(options: &Options, value_is_name: bool) -> Option<(&str, &'static str)> {
    let given = [
        (options.value.as_deref(), "--value"),
        (options.key.as_deref(), "--key"),
        (options.time.as_deref().filter(|time| !time.contains(',')), "--time"),
        (options.conditions.first().map(|(column, _)| column.as_str()), "--where"),
    ];
    let is_name = |column: &&str| value_is_name || index_of_number(column).is_none();
    given.into_iter().find_map(|(column, flag)| Some((column.filter(is_name)?, flag)))
}

pub(super) fn wants_later_cell(options: &Options) -> bool {
    value_index(options) > Some(0)
}

fn value_index(options: &Options) -> Option<usize> {
    options.value.as_deref().and_then(index_of_number)
}
