//! From a block of rows upwards, to its table's first row and header.

use super::block::{Block, Class, Line, rough_value};
use super::cells::{Cells, Split};
use super::guess::{Context, Guess, is_bare_numbering, is_unit_row};
use super::layout::Numbered;
use crate::feed::columns::{index_of_number, is_axis_name, is_time_name, same_name};
use crate::feed::number::is_number;
use crate::feed::rows::Rows;

/// A header is looked for among this many lines above the first row.
const HEADER_REACH: usize = 32;

/// A block of this many rows is no stray line or summary.
pub(super) const SUBSTANTIAL_ROWS: usize = 8;

/// The lines in hand, split in one way.
pub(super) struct Sheet<'a> {
    pub(super) head: &'a [Numbered],
    pub(super) split: Split,
    pub(super) lines: Vec<Line<'a>>,
    /// Without the settings above a table.
    pub(super) blocks: Vec<Block>,
    /// A name that the header must have.
    name: Option<&'a str>,
    rows: &'a Rows,
}

/// The table that a block belongs to.
pub(super) struct Extent<'a> {
    pub(super) sheet: &'a Sheet<'a>,
    pub(super) block: &'a Block,
    /// The index of its first row.
    pub(super) start: usize,
    /// The block's typical row, with the header.
    pub(super) guess: Guess,
}

impl<'a> Sheet<'a> {
    pub(super) fn new(head: &'a [Numbered], split: Split, name: Option<&'a str>, rows: &'a Rows) -> Self {
        let lines = Line::all(head, split, &rows.numbers);
        let mut sheet = Self { head, split, blocks: Vec::new(), lines, name, rows };
        let blocks = Block::all(&sheet.lines);
        let labelled: Vec<bool> = blocks.iter().map(|block| block.could_be_settings(&sheet.lines)).collect();
        let has_header = |block: &Block| sheet.header(block, block.first(), 0).is_some_and(|(at, _)| at > 0);
        let later_tables: Vec<(usize, usize, bool)> = (blocks.iter().zip(&labelled))
            .filter(|(block, is_labelled)| !**is_labelled && block.rows.len() > 1)
            .take(HEADER_REACH)
            .map(|(block, _)| (block.first(), block.rows.len(), has_header(block)))
            .collect();
        let is_above_table = |block: &Block| {
            later_tables.iter().any(|&(first, count, has_header)| {
                first > block.first()
                    && (count >= block.rows.len() || (has_header && first > block.last() + 1))
            })
        };
        let kept = blocks.into_iter().zip(labelled).filter(|(block, is)| !(*is && is_above_table(block)));
        sheet.blocks = kept.map(|(block, _)| block).collect();
        sheet
    }

    /// `None` if the table lacks the name that was asked for.
    pub(super) fn extent(&'a self, block: &'a Block) -> Option<Extent<'a>> {
        let (mut start, mut first_block) = (self.first_row(block, block.first()), block);
        let header = loop {
            let goes_with = |earlier: &&Block| {
                earlier.first() < start
                    && self.first_row(block, earlier.first()) < start
                    && self.could_go_on(earlier, block)
            };
            let Some(earlier) = self.blocks.iter().rfind(goes_with) else {
                break self.header(first_block, start, 0).or_else(|| self.header(block, start, 0));
            };
            let own = self.header(block, start, start.min(earlier.last() + 1));
            if own.as_ref().is_some_and(|own| self.starts_new_table(own, earlier)) {
                break own;
            }
            (start, first_block) = (self.first_row(block, earlier.first()), earlier);
        };
        let mut guess = Guess::of(block.typical(&self.lines), self.split, self.rows);
        guess.header = header.map(|(_, cells)| cells);
        (guess.header.is_some() || self.name.is_none()).then_some(Extent { sheet: self, block, start, guess })
    }

    /// Whether the rows of the two could be those of one table.
    fn could_go_on(&self, earlier: &Block, block: &Block) -> bool {
        let is_text =
            |column: usize| earlier.classes[column] == Class::Word || block.classes[column] == Class::Word;
        let is_mixed =
            |column: usize| earlier.classes[column].is_numeric() && block.classes[column].is_numeric();
        let has_own_header = || self.header(earlier, earlier.first(), 0).is_some();
        block
            .clashes(&earlier.classes)
            .all(|column| is_text(column) || (is_mixed(column) && earlier.first() > 0))
            && block.clashes(&earlier.classes).count() <= block.classes.len().div_ceil(2)
            && (block.is_as_wide_as(&self.lines[earlier.first()]) || has_own_header())
    }

    /// Whether a line of words below earlier rows is a new header, and no fault or repeated one.
    fn starts_new_table(&self, (at, header): &(usize, Cells), earlier: &Block) -> bool {
        let before = self.header(earlier, earlier.first(), 0).map(|(_, cells)| cells);
        let is_set_off = self.lines[*at].follows_blank || header.iter().any(is_time_name);
        match (self.name, before) {
            (Some(_), before) => before.is_none(),
            (None, before) => is_set_off && header.len() > 1 && before.as_ref() != Some(header),
        }
    }

    /// Goes up from a row over those that have a hole or a fault.
    fn first_row(&self, block: &Block, mut start: usize) -> usize {
        let time = block.classes.iter().position(|&class| class == Class::Time);
        let lacks_time = |at: usize| time.is_some_and(|time| self.lines[at].cells.get(time).is_empty());
        let is_numbering = |at: usize| at == 0 && self.counts_columns(block);
        // Without a line of names above it, `,2023,2024` is the header.
        let is_names = |at: usize| {
            lacks_time(at) && names_columns(&self.lines[at].cells) && self.header(block, at, 0).is_none()
        };
        let next = block.rows.iter().copied().find(|&row| row > start);
        if let Some(next) = next.filter(|&next| is_numbering(start) || (!lacks_time(next) && is_names(start)))
        {
            return next;
        }
        // A delimited row may leave out the empty cells at its end.
        let ends_before_time = |at: usize| {
            let cells = &self.lines[at].cells;
            matches!(self.split, Split::At(_))
                && time.is_some_and(|time| cells.len() <= time)
                && cells.iter().zip(&block.classes).all(|(cell, class)| is_number(cell) == class.is_numeric())
                && cells.iter().any(is_number)
                && self.header(block, at, 0).is_some()
        };
        for at in (0..start).rev() {
            let line = &self.lines[at];
            let could_be_key = self.rows.options.key.is_some() && !line.text.starts_with("# ");
            let could_be_units = lacks_time(at) && block.clashes(&line.classes).next().is_some();
            let is_row = (!could_be_units && self.is_row(at, block)) || ends_before_time(at);
            if (!line.is_comment || could_be_key) && is_row {
                start = at;
            } else if !line.is_comment {
                break;
            }
        }
        start
    }

    /// Whether the first line is `0,1,2` above fractions or series, as a data frame without names writes it.
    fn counts_columns(&self, block: &Block) -> bool {
        let names = &self.lines[0].cells;
        let has_fractions = |column: usize| {
            block.rows[1..].iter().all(|&row| self.lines[row].cells.get(column).contains('.'))
        };
        let options = &self.rows.options;
        let flags = || options.named_values().chain(options.time.as_deref()).chain(options.key.as_deref());
        // Whoever passes `--time 1`, or a number that is no name, counts the columns from 1.
        let is_past_names = |flag: &str| flag.parse().is_ok_and(|number: usize| number >= names.len());
        let counts_from_one = flags().all(|flag| flag != "0")
            && (options.time.as_deref() == Some("1") || flags().any(is_past_names));
        is_bare_numbering(names)
            && !counts_from_one
            && (options.each_column || (0..names.len()).all(has_fractions))
    }

    fn is_row(&self, at: usize, block: &Block) -> bool {
        let (line, options) = (&self.lines[at], &self.rows.options);
        let is_key = |column: usize| options.key.as_deref().and_then(index_of_number) == Some(column);
        let is_fault = |column: &usize| block.classes[*column] != Class::Word && !is_key(*column);
        let faults: Vec<usize> = block.clashes(&line.classes).filter(is_fault).collect();
        // A dash may be a unit, but NaN is not.
        let is_hole =
            |(cell, class): (&str, &Class)| *class == Class::Any && cell.contains(char::is_alphanumeric);
        let has_data = line.classes.iter().any(|&class| class == Class::Time || class.is_numeric());
        if !block.is_as_wide_as(line)
            || self.name.is_some_and(|name| line.cells.iter().any(|cell| same_name(cell, name)))
            || line.is_numbering
        {
            return false;
        }
        match faults[..] {
            [] => {
                has_data || line.cells.iter().zip(&line.classes).any(is_hole) || line.classes == [Class::Any]
            }
            // A setting or a header with numbers for names has its word first.
            [0] if line.classes[0] == Class::Word && !line.is_comment => {
                let is_first = at == 0 && line.cells.len() > 2;
                let is_keyed = options.key.is_some() && at > 0 && block.classes[0] != Class::Time;
                is_keyed || (!names_columns(&line.cells) && (is_first || block.resembles(line, &self.lines)))
            }
            [fault] => fault > 0 && line.classes[fault] == Class::Word && has_data && !line.is_comment,
            _ => false,
        }
    }

    /// The header of rows that begin at `start`, and its index, which is `floor` or more. Blank
    /// lines and lines with numbers part what is above into runs, and the nearest run is tried first.
    fn header(&self, block: &Block, start: usize, floor: usize) -> Option<(usize, Cells)> {
        let floor = floor.max(start.saturating_sub(HEADER_REACH));
        let guess = Guess::of(block.typical(&self.lines), self.split, self.rows);
        let among = |from: usize| {
            let context = Context { above: &self.head[from..start], name: self.name, rows: self.rows };
            guess.find_header(context).map(|(at, cells)| (from + at, cells))
        };
        let starts_run =
            |&at: &usize| at == floor || self.lines[at].follows_blank || self.lines[at - 1].has_number();
        let is_plain = |(at, cells): &(usize, Cells)| !self.lines[*at].is_comment && !is_unit_row(cells);
        let numbered = || {
            let at = start.checked_sub(1).filter(|&at| at >= floor && self.name.is_none())?;
            let line = &self.lines[at];
            let is_header = names_columns(&line.cells) || (at == 0 && self.counts_columns(block));
            (is_header && block.is_as_wide_as(line) && !line.is_comment).then(|| (at, line.cells.clone()))
        };
        // Names may be numbers. Where they follow a plain header, they are more likely to be units.
        (floor..start)
            .rev()
            .filter(starts_run)
            .filter_map(among)
            .find(is_plain)
            .or_else(|| among(floor))
            .or_else(numbered)
    }
}

/// Whether a word and numbers are a header such as `time,1,2` or `depth,10,20,30`.
fn names_columns(cells: &Cells) -> bool {
    let numbers: Vec<f64> = cells.iter().skip(1).filter_map(rough_value).collect();
    let steps: Vec<f64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let is_whole = numbers.iter().all(|number| number.fract() == 0.0);
    let is_scale = steps.iter().all(|&step| step > 0.0)
        && (steps.len() >= 3 || steps.iter().all(|&step| step == steps[0]));
    let is_numbered = is_whole
        && is_scale
        && (steps.len() >= 2 || (steps == [1.0] && !(2.0..1900.0).contains(&numbers[0])));
    is_axis_name(cells.get(0)) || is_numbered
}

impl Extent<'_> {
    /// How many of the lines in hand could be its rows.
    pub(super) fn coverage(&self) -> usize {
        let is_row = |line: &&Line<'_>| line.has_number() && self.block.is_as_wide_as(line);
        self.sheet.lines[self.start..].iter().filter(is_row).count()
    }

    pub(super) fn could_be_settings(&self) -> bool {
        self.block.could_be_settings(&self.sheet.lines)
    }
}
