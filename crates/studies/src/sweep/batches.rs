//! The finished batches of a study: `batches/FIRST-COUNT.batch` holds a checksum and then its runs.
//!
//! A batch is not forced onto the disk, which would take longer than running it. One that a power
//! cut has spoiled fails its checksum, and is run again.

use std::fs;
use std::io;
use std::marker::PhantomData;
use std::ops::Range;
use std::path::PathBuf;

use saddlesim_runs::Error;
use saddlesim_runs::disk::{create_folder, stage};
use saddlesim_runs::error::{Result, cannot_write};
use saddlesim_runs::folder::text_hash;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::folder::StudyFolder;

pub(crate) const BATCHES: &str = "batches";

/// Places in the order of work.
pub(crate) type Batch = Range<usize>;

/// It holds a `T` for each place.
pub(super) struct Store<'a, T> {
    folder: &'a StudyFolder,
    places: usize,
    kept: PhantomData<fn() -> T>,
}

impl<'a, T: DeserializeOwned> Store<'a, T> {
    pub(super) fn open(folder: &'a StudyFolder, places: usize) -> Result<Self> {
        create_folder(&folder.path.join(BATCHES))?;
        Ok(Self {
            folder,
            places,
            kept: PhantomData,
        })
    }

    fn file(&self, batch: &Batch) -> PathBuf {
        let name = format!("{}-{}.batch", batch.start, batch.len());
        self.folder.path.join(BATCHES).join(name)
    }

    /// It covers the study and the place too, so that a stray file cannot pass.
    fn checksum(&self, batch: &Batch, json: &str) -> String {
        let study = &self.folder.manifest_hash;
        text_hash(&format!("{study} {} {} {json}", batch.start, batch.end))
    }

    pub(super) fn write(&self, batch: &Batch, kept: &[T]) -> Result<()>
    where
        T: Serialize,
    {
        let file = self.file(batch);
        let write = || {
            let json = serde_json::to_string(kept)?;
            let text = format!("{}\n{json}\n", self.checksum(batch, &json));
            let staged = stage(&file, text.as_bytes())?;
            staged.persist(&file).map(drop).map_err(io::Error::from)
        };
        write().map_err(cannot_write(&file)).map_err(Error::failed)
    }

    /// The batches that have a file, in order. Those from different divisions of the work overlap.
    pub(super) fn list(&self) -> Result<Vec<Batch>> {
        let folder = self.folder.path.join(BATCHES);
        let unreadable =
            |error| Error::failed(format!("cannot read {}: {error}", folder.display()));
        let parse = |name: &str| {
            let (first, count) = name.strip_suffix(".batch")?.split_once('-')?;
            let first: usize = first.parse().ok()?;
            let end = first.checked_add(count.parse().ok()?)?;
            (end <= self.places).then_some(first..end)
        };
        let mut batches = Vec::new();
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            batches.extend(parse(
                &entry.map_err(unreadable)?.file_name().to_string_lossy(),
            ));
        }
        batches.sort_by_key(|batch| (batch.start, batch.end));
        Ok(batches)
    }

    /// A batch's runs. A damaged one is removed, with a warning, and gives `None`.
    pub(super) fn read(&self, batch: &Batch, warnings: &mut Vec<String>) -> Result<Option<Vec<T>>> {
        let file = self.file(batch);
        let shown = file.display();
        let bytes = match fs::read(&file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| Error::failed(format!("cannot read {shown}: {error}")))?,
        };
        let text = String::from_utf8_lossy(&bytes);
        let (checksum, json) = text.trim_end().split_once('\n').unwrap_or_default();
        let is_intact = checksum.trim_end() == self.checksum(batch, json);
        let kept = serde_json::from_str::<Vec<T>>(json).ok();
        let kept = kept.filter(|kept| is_intact && kept.len() == batch.len());
        if kept.is_none() {
            warnings.push(format!(
                "{shown} was damaged, so its runs count as not done."
            ));
            // If it stays, it is only found damaged again.
            let _ = fs::remove_file(&file);
        }
        Ok(kept)
    }
}
