//! The state directory: one redb file, in which everything commits together.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition, TableError, WriteTransaction};

use super::error::Error;
use super::log::Entry;
use super::receipts::Receipt;
use super::replays::{Fingerprint, Fingerprints, REMEMBERED};
use super::saved_rules::RuleSet;
use crate::{KeyedMatcher, KeyedMatcherBuilder};

/// The format that is written. Every one from 1 to this is read.
const VERSION: u8 = 2;

/// `version`, the matcher's `setup` and `progress`, and from version 2 the `saved_rules`.
const META: TableDefinition<&str, &[u8]> = TableDefinition::new("meta");
/// The matcher's state for each key.
const KEYS: TableDefinition<&str, &[u8]> = TableDefinition::new("keys");
/// The log by id, in MessagePack.
const MATCHES: TableDefinition<u64, &[u8]> = TableDefinition::new("matches");
/// Receipts in the order of arrival, in MessagePack.
const RECEIPTS: TableDefinition<u64, &[u8]> = TableDefinition::new("receipts");
/// How far each source has read and each output has delivered, in its own encoding.
const POSITIONS: TableDefinition<&str, &[u8]> = TableDefinition::new("positions");
/// From version 2, and made when first needed: a source's fingerprints as little-endian numbers, under
/// its name and how many it has had with these.
const FINGERPRINTS: TableDefinition<(&str, u64), &[u8]> = TableDefinition::new("fingerprints");

/// All is read once, at the start, so the cache only has to hold the pages that commits rewrite.
const CACHE_BYTES: usize = 16 << 20;

type Failure = Box<dyn std::error::Error + Send + Sync>;

pub(super) type Positions = HashMap<String, Vec<u8>>;

/// What a daemon starts from.
pub(super) struct Stored {
    pub matcher: KeyedMatcher,
    pub entries: Vec<Entry>,
    pub receipts: Vec<Receipt>,
    pub positions: Positions,
    pub fingerprints: Fingerprints,
}

impl Stored {
    pub fn empty(matcher: KeyedMatcher) -> Self {
        let (entries, receipts, positions, fingerprints) = Default::default();
        Self { matcher, entries, receipts, positions, fingerprints }
    }
}

/// What has happened since the last commit, besides what the matcher and the log know themselves.
#[derive(Debug, Default)]
pub(super) struct Changes {
    pub has_new_rules: bool,
    pub receipts: Vec<Receipt>,
    pub positions: Positions,
    pub fingerprints: Fingerprints,
}

/// One commit.
pub(super) struct Group<'a> {
    pub matcher: &'a mut KeyedMatcher,
    pub rules: &'a RuleSet,
    pub changes: Changes,
    pub entries: Vec<Arc<Entry>>,
    pub first_id_kept: u64,
    pub receipts_kept: usize,
}

pub(super) struct Store {
    database: Database,
    directory: PathBuf,
    _lock: File,
}

impl Store {
    /// Adds the saved rules to `rules`, all of which the matcher then has.
    pub fn open(
        directory: &Path,
        builder: KeyedMatcherBuilder,
        rules: &mut RuleSet,
    ) -> Result<(Self, Stored), Error> {
        let opened = Self::lock_and_open(directory).and_then(|store| {
            let stored = store.read(builder, rules)?;
            Ok((store, stored))
        });
        opened.map_err(|error| Error::new(format!("state directory {}: {error}", directory.display())))
    }

    fn lock_and_open(directory: &Path) -> Result<Self, Failure> {
        fs::create_dir_all(directory)?;
        let lock = File::create(directory.join("lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => "another daemon is using it; stop that one, or choose another".into(),
            TryLockError::Error(error) => Failure::from(error),
        })?;
        let path = directory.join("state.redb");
        if !path.try_exists()? {
            create(&path)?;
            // Makes the new name last through a power cut.
            #[cfg(unix)]
            File::open(directory)?.sync_all()?;
        }
        let database =
            Database::builder().set_cache_size(CACHE_BYTES).set_check_integrity_on_open(true).open(&path);
        let database = database.map_err(|error| {
            format!("cannot open state.redb: {error}; check the disk, or move the file away to start afresh")
        })?;
        Ok(Self { database, directory: directory.into(), _lock: lock })
    }

    fn read(&self, builder: KeyedMatcherBuilder, rules: &mut RuleSet) -> Result<Stored, Failure> {
        let transaction = self.database.begin_read()?;
        let named = |table: TableDefinition<&str, &[u8]>| -> Result<HashMap<String, Vec<u8>>, Failure> {
            let table = transaction.open_table(table)?;
            let rows =
                table.iter()?.map(|row| row.map(|(name, bytes)| (name.value().into(), bytes.value().into())));
            Ok(rows.collect::<Result<_, _>>()?)
        };
        let meta = named(META)?;
        if !matches!(meta.get("version").map(Vec::as_slice), Some([1..=VERSION])) {
            return Err(
                format!("its format is not version 1 to {VERSION}; run the release that wrote it").into()
            );
        }
        meta.get("saved_rules").map(|stored| rules.restore(stored)).transpose()?;
        let builder = builder.rules(rules.running());
        let mut stored = Stored::empty(match meta.get("setup").zip(meta.get("progress")) {
            Some((setup, progress)) => builder.resume_parts(setup, progress, named(KEYS)?)?,
            None => {
                let mut matcher = builder.build()?;
                matcher.track_changes();
                matcher
            }
        });
        stored.positions = named(POSITIONS)?;
        for row in transaction.open_table(MATCHES)?.iter()? {
            let (id, bytes) = row?;
            stored.entries.push(Entry { id: id.value(), found: rmp_serde::from_slice(bytes.value())? });
        }
        for row in transaction.open_table(RECEIPTS)?.iter()? {
            stored.receipts.push(rmp_serde::from_slice(row?.1.value())?);
        }
        let fingerprints = match transaction.open_table(FINGERPRINTS) {
            Err(TableError::TableDoesNotExist(_)) => return Ok(stored),
            table => table?,
        };
        for row in fingerprints.iter()? {
            let (place, bytes) = row?;
            let own = bytes
                .value()
                .as_chunks()
                .0
                .iter()
                .filter_map(|&bytes| Fingerprint::new(u64::from_le_bytes(bytes)));
            stored.fingerprints.entry(place.value().0.into()).or_default().extend(own);
        }
        Ok(stored)
    }

    /// Returns once the group is on the disk. After an error, the file holds all of it or none.
    pub fn commit(&self, group: Group<'_>) -> Result<(), Error> {
        let committed = self.database.begin_write().map_err(Failure::from).and_then(|transaction| {
            write(&transaction, group)?;
            Ok(transaction.commit()?)
        });
        committed.map_err(|error| {
            let directory = self.directory.display();
            Error::new(format!(
                "cannot commit to {directory}: {error}; what was acknowledged is safe, so make room on the \
                 disk and start again"
            ))
        })
    }
}

/// Builds the file under another name, so that a crash or a full disk leaves no half of one.
fn create(path: &Path) -> Result<(), Failure> {
    let draft = path.with_extension("new");
    File::create(&draft)?;
    let database = Database::create(&draft)?;
    let transaction = database.begin_write()?;
    transaction.open_table(META)?.insert("version", [VERSION].as_slice())?;
    for table in [KEYS, POSITIONS] {
        transaction.open_table(table)?;
    }
    for table in [MATCHES, RECEIPTS] {
        transaction.open_table(table)?;
    }
    transaction.commit()?;
    database.close()?;
    Ok(fs::rename(draft, path)?)
}

fn write(transaction: &WriteTransaction, group: Group<'_>) -> Result<(), Failure> {
    let Group { matcher, rules, changes, entries, first_id_kept, receipts_kept } = group;

    let mut meta = transaction.open_table(META)?;
    if changes.has_new_rules {
        // Each run's first commit comes here, so an older release never meets what it cannot read.
        meta.insert("version", [VERSION].as_slice())?;
        meta.insert("setup", matcher.save_setup().as_slice())?;
        meta.insert("saved_rules", rules.to_stored().as_slice())?;
    }
    meta.insert("progress", matcher.save_progress().as_slice())?;

    let mut keys = transaction.open_table(KEYS)?;
    let mut outcome = Ok(());
    matcher.take_changes(|key: &str, state: Option<&[u8]>| {
        if outcome.is_ok() {
            outcome = match state {
                Some(state) => keys.insert(key, state).map(drop),
                None => keys.remove(key).map(drop),
            };
        }
    });
    outcome?;

    if !entries.is_empty() {
        let mut matches = transaction.open_table(MATCHES)?;
        matches.retain_in(..first_id_kept, |_, _| false)?;
        let mut bytes = Vec::new();
        for entry in entries {
            bytes.clear();
            rmp_serde::encode::write_named(&mut bytes, &entry.found)?;
            matches.insert(entry.id, bytes.as_slice())?;
        }
    }

    if !changes.receipts.is_empty() {
        let mut receipts = transaction.open_table(RECEIPTS)?;
        let mut next = receipts.last()?.map_or(0, |(number, _)| number.value() + 1);
        for receipt in &changes.receipts {
            receipts.insert(next, rmp_serde::to_vec(receipt)?.as_slice())?;
            next += 1;
        }
        receipts.retain_in(..next.saturating_sub(receipts_kept as u64), |_, _| false)?;
    }

    for (source, new) in changes.fingerprints.iter().filter(|(_, new)| !new.is_empty()) {
        let (mut table, source) = (transaction.open_table(FINGERPRINTS)?, source.as_str());
        let last = table
            .range((source, 0)..=(source, u64::MAX))?
            .next_back()
            .transpose()?
            .map(|(place, _)| place.value().1);
        let count = last.unwrap_or(0) + new.len() as u64;
        table.insert(
            (source, count),
            Vec::from_iter(new.iter().flat_map(|one| one.get().to_le_bytes())).as_slice(),
        )?;
        table.retain_in((source, 0)..(source, count.saturating_sub(REMEMBERED as u64)), |_, _| false)?;
    }

    let mut positions = transaction.open_table(POSITIONS)?;
    for (name, position) in &changes.positions {
        positions.insert(name.as_str(), position.as_slice())?;
    }
    Ok(())
}
