//! Which column of a table is which.

use super::columns::{self, Column, Look};
use super::error::{DecodeError, quoted};
use super::rows::Rows;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Roles {
    /// In a wide table, the first series.
    pub(super) value: usize,
    /// The columns of a wide table and their names. Empty for any other.
    pub(super) series: Vec<(usize, String)>,
    pub(super) key: Option<usize>,
    /// The parts of the time, to be joined by spaces.
    pub(super) time: Vec<usize>,
    pub(super) conditions: Vec<(usize, String)>,
}

impl Roles {
    /// Finds the columns that the user named, and chooses the others by a typical row. `cells_of`
    /// gives a column's cells in the rows that are in hand.
    pub(super) fn choose<'a>(
        columns: &[Column<'_>],
        cells_of: impl Fn(usize) -> Vec<&'a str>,
        rows: &mut Rows,
    ) -> Result<Self, DecodeError> {
        let roles = Self::among(columns, rows).map_err(|problem| rows.error(problem))?;
        if let Some(&first) = roles.time.first() {
            let column =
                if roles.time.len() == 1 { columns[first] } else { Column::of("", "", &rows.numbers) };
            let mut cells = cells_of(first);
            cells.retain(|cell| !cell.is_empty() && (roles.time.len() == 1 || cell.parse::<f64>().is_err()));
            rows.adopt_times(&column, &cells)?;
        }
        if rows.options.guesses_value() {
            roles.explain_choice(columns, rows);
        }
        Ok(roles)
    }

    /// Says which column is read, where the first rows leave a doubt.
    fn explain_choice(&self, columns: &[Column<'_>], rows: &mut Rows) {
        let chosen = columns[self.value];
        let mut others = (0..columns.len()).filter(|&index| !self.uses(index)).map(|index| columns[index]);
        let name = quoted(chosen.name);
        if chosen.look == Look::Empty && others.clone().any(|other| other.look.is_numeric()) {
            let columns = columns::list(columns);
            rows.note(format_args!("reading {name}, which starts empty; choose with --value: {columns}"));
        }
        let quantity = others.clone().find(Column::could_be_label);
        if let Some(label) = quantity.filter(|_| !columns::is_value_name(chosen.name)) {
            let shown = if chosen.name.is_empty() { chosen.cell } else { chosen.name };
            rows.note(columns::taken_as_label(shown, label.cell));
        }
        let is_rival = |other: &Column<'_>| {
            (other.look == Look::Empty || columns::is_value_name(other.name)) && !other.name.is_empty()
        };
        if let Some(rival) = others.find(is_rival).filter(|_| !columns::is_value_name(chosen.name)) {
            let rival = quoted(rival.name);
            rows.note(format_args!(
                "reading {name}, since {rival} starts with no number; pass --value to choose"
            ));
        }
    }

    /// The roles under a new header, if it has the names of them all.
    pub(super) fn moved(&self, old: &[&str], new: &[&str]) -> Option<Self> {
        let moved = |index: usize| {
            let name = old.get(index).unwrap_or(&"");
            let exact = std::iter::once(index)
                .chain(0..new.len())
                .find(|&index| new.get(index).unwrap_or(&"") == name);
            exact.or_else(|| new.iter().position(|cell| columns::same_name(cell, name)))
        };
        let with_text = |(index, text): &(usize, String)| Some((moved(*index)?, text.clone()));
        Some(Self {
            value: old.get(self.value).filter(|name| !name.is_empty()).and_then(|_| moved(self.value))?,
            series: self.series.iter().map(with_text).collect::<Option<_>>()?,
            key: self.key.map_or(Some(None), |key| moved(key).map(Some))?,
            time: self.time.iter().copied().map(moved).collect::<Option<_>>()?,
            conditions: self.conditions.iter().map(with_text).collect::<Option<_>>()?,
        })
    }

    pub(super) fn uses(&self, index: usize) -> bool {
        let is_listed = self.conditions.iter().chain(&self.series).any(|(column, _)| *column == index);
        self.value == index || self.key == Some(index) || self.time.contains(&index) || is_listed
    }

    fn among(columns: &[Column<'_>], rows: &Rows) -> Result<Self, String> {
        let options = &rows.options;
        let find = |wanted: &str, flag: &str| columns::find(wanted, flag, columns);
        let mut values =
            options.named_values().map(|wanted| find(wanted, "--value")).collect::<Result<Vec<_>, _>>()?;
        let key = options.key.as_deref().map(|wanted| find(wanted, "--key")).transpose()?;
        let condition = |(wanted, text): &(String, String)| Ok((find(wanted, "--where")?, text.clone()));
        let conditions = options.conditions.iter().map(condition).collect::<Result<_, String>>()?;
        let mut roles = Self { value: usize::MAX, series: Vec::new(), key, time: Vec::new(), conditions };
        roles.time = match options.time.as_deref() {
            Some(wanted) => match find(wanted, "--time") {
                Ok(index) => vec![index],
                Err(_) => wanted.split(',').map(|part| find(part, "--time")).collect::<Result<_, _>>()?,
            },
            None if columns.len() == 1 => Vec::new(),
            None => columns::choose_time(columns, |index| !values.contains(&index) && Some(index) != key),
        };
        if options.needs_time && roles.time.is_empty() {
            return Err(format!(
                "times are needed; choose their column with --time: {}",
                columns::list(columns)
            ));
        }
        // Data frames write their row numbers in a first column without a name.
        let has_row_numbers =
            columns[0].name.is_empty() && columns.iter().any(|column| !column.name.is_empty());
        let is_free = |index: usize| {
            !roles.uses(index) && (index > 0 || !has_row_numbers) && columns[index].name != ROW_NUMBERS
        };
        if options.each_column {
            let could_be_numeric = |column: &Column<'_>| match column.look {
                Look::Empty => !column.name.is_empty(),
                look => look.is_numeric() || look == Look::Marker,
            };
            values = (0..columns.len())
                .filter(|&index| is_free(index) && could_be_numeric(&columns[index]))
                .collect();
        } else if values.is_empty() {
            values.extend(
                columns::choose_value(columns, is_free)
                    .map_err(|problem| problem + one_number_hint(columns))?,
            );
        }
        roles.value = *values.first().ok_or_else(|| {
            format!("no column holds a number; choose one with --value: {}", columns::list(columns))
        })?;
        if options.is_wide() {
            roles.series = name_series(&values, columns)?;
        }
        Ok(roles)
    }
}

/// What pandas calls an index without a name in Parquet and Arrow.
const ROW_NUMBERS: &str = "__index_level_0__";

fn name_series(values: &[usize], columns: &[Column<'_>]) -> Result<Vec<(usize, String)>, String> {
    let name = |index: usize| match columns[index].name {
        "" => (index + 1).to_string(),
        name => name.to_owned(),
    };
    let series: Vec<(usize, String)> = values.iter().map(|&index| (index, name(index))).collect();
    let mut names = std::collections::HashSet::new();
    match series.iter().find(|(_, name)| !names.insert(name)) {
        Some((_, name)) => {
            Err(format!("two series would be called {}; give --value each name once", quoted(name)))
        }
        None => Ok(series.clone()),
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
