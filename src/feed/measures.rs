//! Keeps the values of each key on one scale.

use std::sync::Arc;

use super::error::{DecodeError, quoted};
use super::number::{Reading, is_bare, with_unit_of};
use super::rows::{Rows, Texts};
use super::seen_units::Units;
use super::unit::{Scale, Unit};
use crate::MAX_KEY_BYTES;

/// The units of so many keys are followed.
const MAX_KEYS: usize = 100_000;

impl Rows {
    fn key_or_default<'a>(&'a self, key: &'a str) -> &'a str {
        if key.is_empty() { &self.default_key } else { key }
    }

    fn units_mut(&mut self) -> &mut Units {
        self.events += 1;
        Arc::make_mut(&mut self.units)
    }

    /// Refuses a value whose unit cannot be compared with that of its key's earlier ones.
    pub(super) fn check_unit(&mut self, texts: Texts<'_>) -> Result<(), DecodeError> {
        let key = self.key_or_default(texts.key);
        if is_bare(texts.value) {
            // Zero is the same on every scale.
            if self.units.watches_bare_numbers()
                && texts.value.contains(|digit| matches!(digit, '1'..='9'))
                && let Some((unit, true)) = self.units.own.get(key).cloned()
            {
                self.warn_of_bare(texts.value, &unit);
            }
            return Ok(());
        }
        let Some((unit, doubts_bare)) = with_unit_of(texts.value, |unit| (unit.name(), unit.needs_saying()))
        else {
            return Ok(());
        };
        match self.units.own.get(key) {
            Some((known, _)) if *known != unit => {
                return Err(self.error(format_args!(
                    "{} cannot be compared with earlier values in {known}; part them with --key or --where, or write one unit",
                    quoted(texts.value)
                )));
            }
            None if self.units.own.len() < MAX_KEYS && key.len() <= MAX_KEY_BYTES => {
                let key = key.to_owned();
                if doubts_bare && texts.key.is_empty() && self.counts.samples > 0 {
                    self.warn_of_bare(texts.value, &unit);
                }
                let units = self.units_mut();
                units.own.insert(key, (unit, doubts_bare));
                units.could_doubt_bare |= doubts_bare;
            }
            _ => {}
        }
        Ok(())
    }

    fn warn_of_bare(&mut self, value: &str, unit: &str) {
        if !std::mem::replace(&mut self.units_mut().has_warned_of_bare, true) {
            self.note(format_args!(
                "with {}, values come both with a unit and without; those without are taken to be in {unit}, so write the unit on each if they are not",
                quoted(value)
            ));
        }
    }

    /// Says how a first value such as `900 ms` is read, where its space could also part two cells.
    pub(super) fn note_scaling(&mut self, value: &str) {
        let scaled = || with_unit_of(value, |unit| (unit.scale != Scale::Power(0)).then(|| unit.name()));
        if self.units.own.is_empty()
            && !self.units.has_warned_of_scaling
            && let Some(unit) = scaled().flatten()
        {
            self.units_mut().has_warned_of_scaling = true;
            self.note(format_args!(
                "{} is converted to {unit}; to keep the number as it is written, pass --delimiter space",
                quoted(value)
            ));
        }
    }

    /// Reads a number whose unit, if `word` is one, is another cell. It is kept in its key's first unit.
    pub(super) fn read_apart(&mut self, number: &str, word: &str, key: &str) -> Reading {
        let key = self.key_or_default(key);
        let Some(first) = self.units.apart.get(key) else {
            if self.units.apart.len() < MAX_KEYS && key.len() <= MAX_KEY_BYTES && Unit::parse(word).is_some()
            {
                let key = key.to_owned();
                self.units_mut().apart.insert(key, word.to_owned());
            }
            return self.numbers.read(number);
        };
        let units = (first != word).then(|| Unit::parse(word).zip(Unit::parse(first))).flatten();
        let scale = units.map(|(own, first)| own.in_terms_of(first));
        // A word such as `A` or `B` may be no unit at all, so this is no error.
        if scale == Some(None) && !self.units.has_warned_of_clash {
            let remark = format!(
                "{word} cannot be compared with the earlier {first}, and numbers are read as written; part them with --key or --where"
            );
            self.units_mut().has_warned_of_clash = true;
            self.note(remark);
            return self.numbers.read(number);
        }
        let scale = scale.flatten().filter(|&scale| scale != Scale::Power(0));
        if scale.is_some() && !self.units.has_warned_of_change {
            let remark =
                format!("the unit changes to {word}; values are converted to the first one, {first}");
            self.units_mut().has_warned_of_change = true;
            self.note(remark);
        }
        self.numbers.read_scaled(number, scale)
    }
}
