//! Which column of a table is which.

use super::cells::Cells;
use crate::feed::columns::{self, Column, Look};
use crate::feed::error::{DecodeError, quoted};
use crate::feed::rows::Rows;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Roles {
    pub(super) value: usize,
    pub(super) key: Option<usize>,
    /// The parts of the time, to be joined by spaces.
    pub(super) time: Vec<usize>,
    pub(super) conditions: Vec<(usize, String)>,
}

pub(super) fn columns_of<'a>(header: &'a Cells, row: &'a Cells, rows: &Rows) -> Vec<Column<'a>> {
    let column = |index: usize| {
        let cell = row.get(index);
        Column { name: header.get(index), cell, look: Look::of(cell, &rows.numbers) }
    };
    (0..header.filled_len().max(row.filled_len()).max(1)).map(column).collect()
}

impl Roles {
    /// Finds the columns that the user named, and chooses the others by the first row.
    pub(super) fn choose(header: &Cells, row: &Cells, rows: &mut Rows) -> Result<Self, DecodeError> {
        let columns = columns_of(header, row, rows);
        let roles = Self::among(&columns, rows).map_err(|problem| rows.error(problem))?;
        if let [time] = roles.time[..] {
            let Column { name, cell, .. } = columns[time];
            rows.times.learnt.habits.dotted_clock |= columns::words(name) == ["time"];
            rows.times.take_unit_from(name);
            let is_day_number = cell.parse().is_ok_and(|days: f64| (10_000.0..80_000.0).contains(&days));
            if is_day_number
                && rows.options.needs_time
                && rows.options.time_unit.is_none()
                && columns::words(name).concat().starts_with("date")
            {
                return Err(rows.error(format_args!("the date {} seems to be a spreadsheet's count of days; format the column as dates, or pass --time-unit", quoted(cell))));
            }
        }
        let is_rival = |(index, column): &(usize, &Column<'_>)| {
            let could_be_value = column.look == Look::Empty || columns::is_value_name(column.name);
            could_be_value && !column.name.is_empty() && !roles.uses(*index)
        };
        let was_guessed = rows.options.value.is_none() && !columns::is_value_name(columns[roles.value].name);
        if let Some((_, rival)) = columns.iter().enumerate().find(is_rival).filter(|_| was_guessed) {
            let (chosen, rival) = (quoted(columns[roles.value].name), quoted(rival.name));
            rows.note(format_args!(
                "reading {chosen}, since {rival} starts with no number; pass --value to choose"
            ));
        }
        Ok(roles)
    }

    /// The roles under a new header, if it has the names of them all.
    pub(super) fn moved(&self, old: &Cells, new: &Cells) -> Option<Self> {
        let moved = |index: usize| {
            let name = old.get(index);
            let exact = std::iter::once(index).chain(0..new.len()).find(|&index| new.get(index) == name);
            exact.or_else(|| new.iter().position(|cell| columns::same_name(cell, name)))
        };
        let condition = |(index, text): &(usize, String)| Some((moved(*index)?, text.clone()));
        Some(Self {
            value: Some(self.value).filter(|&value| !old.get(value).is_empty()).and_then(moved)?,
            key: self.key.map_or(Some(None), |key| moved(key).map(Some))?,
            time: self.time.iter().copied().map(moved).collect::<Option<_>>()?,
            conditions: self.conditions.iter().map(condition).collect::<Option<_>>()?,
        })
    }

    fn uses(&self, index: usize) -> bool {
        let is_tested = self.conditions.iter().any(|(column, _)| *column == index);
        self.value == index || self.key == Some(index) || self.time.contains(&index) || is_tested
    }

    fn among(columns: &[Column<'_>], rows: &Rows) -> Result<Self, String> {
        let options = &rows.options;
        let find = |wanted: &str, flag: &str| columns::find(wanted, flag, columns);
        let value = options.value.as_deref().map(|wanted| find(wanted, "--value")).transpose()?;
        let key = options.key.as_deref().map(|wanted| find(wanted, "--key")).transpose()?;
        let condition = |(wanted, text): &(String, String)| Ok((find(wanted, "--where")?, text.clone()));
        let conditions = options.conditions.iter().map(condition).collect::<Result<_, String>>()?;
        let mut roles = Self { value: value.unwrap_or(usize::MAX), key, time: Vec::new(), conditions };
        roles.time = match options.time.as_deref() {
            Some(wanted) => match find(wanted, "--time") {
                Ok(index) => vec![index],
                Err(_) => wanted.split(',').map(|part| find(part, "--time")).collect::<Result<_, _>>()?,
            },
            None if columns.len() == 1 => Vec::new(),
            None => columns::choose_time(columns, |index| Some(index) != value && Some(index) != key),
        };
        if options.needs_time && roles.time.is_empty() {
            return Err(format!(
                "times are needed; choose their column with --time: {}",
                columns::list(columns)
            ));
        }
        if value.is_none() {
            // Data frames write their row numbers in a first column without a name.
            let numbers_rows = |index: usize| {
                index == 0
                    && columns[0].name.is_empty()
                    && columns.iter().any(|column| !column.name.is_empty())
            };
            let chosen = columns::choose_value(columns, |index| !roles.uses(index) && !numbers_rows(index));
            roles.value = chosen.map_err(|problem| problem + one_number_hint(columns))?.ok_or_else(|| {
                format!("no column holds a number; choose one with --value: {}", columns::list(columns))
            })?;
        }
        Ok(roles)
    }
}

/// `1,234` may be two cells or one number.
fn one_number_hint(columns: &[Column<'_>]) -> &'static str {
    let is_part = |column: &Column<'_>| column.name.is_empty() && column.look == Look::Number;
    match columns {
        [whole, rest] if is_part(whole) && is_part(rest) && !whole.cell.contains(['.', ',']) => {
            "; if each line is one number with a comma, pass --delimiter none and --decimal comma or --decimal point"
        }
        _ => "",
    }
}
