//! Stores finished batches. `batches/FIRST-COUNT.batch` holds a checksum and then the outputs of
//! COUNT tasks as JSON.
//!
//! A batch is not synced to disk, because that would take longer than running it. A batch that a
//! power cut has corrupted fails its checksum, and is run again.

use std::collections::BTreeSet;
use std::fs;
use std::io;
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

/// The indices of consecutive tasks.
pub(crate) type Batch = Range<usize>;

pub(super) struct Store<'a> {
    folder: &'a StudyFolder,
    tasks: usize,
}

impl<'a> Store<'a> {
    pub(super) fn open(folder: &'a StudyFolder, tasks: usize) -> Result<Self> {
        create_folder(&folder.path.join(BATCHES))?;
        Ok(Self { folder, tasks })
    }

    fn file(&self, batch: &Batch) -> PathBuf {
        let name = format!("{}-{}.batch", batch.start, batch.len());
        self.folder.path.join(BATCHES).join(name)
    }

    /// The checksum includes the manifest's hash and the task indices, so that a file from another
    /// study or with another name is rejected.
    fn checksum(&self, batch: &Batch, json: &str) -> String {
        let study = &self.folder.manifest_hash;
        text_hash(&format!("{study} {} {} {json}", batch.start, batch.end))
    }

    pub(super) fn write(&self, batch: &Batch, outputs: &[impl Serialize]) -> Result<()> {
        let file = self.file(batch);
        let write = || {
            let json = serde_json::to_string(outputs)?;
            let text = format!("{}\n{json}\n", self.checksum(batch, &json));
            let staged = stage(&file, text.as_bytes())?;
            staged.persist(&file).map(drop).map_err(io::Error::from)
        };
        write().map_err(cannot_write(&file)).map_err(Error::failed)
    }

    /// The batches that have a file, in order. They can overlap if processes used different batch
    /// sizes.
    pub(super) fn list(&self) -> Result<Vec<Batch>> {
        let folder = self.folder.path.join(BATCHES);
        let unreadable =
            |error| Error::failed(format!("cannot read {}: {error}", folder.display()));
        let parse = |name: &str| {
            let (first, count) = name.strip_suffix(".batch")?.split_once('-')?;
            let first: usize = first.parse().ok()?;
            let end = first.checked_add(count.parse().ok()?)?;
            (end <= self.tasks).then_some((first, end))
        };
        let mut batches = BTreeSet::new();
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            let name = entry.map_err(unreadable)?.file_name();
            batches.extend(parse(&name.to_string_lossy()));
        }
        Ok(batches.into_iter().map(|(first, end)| first..end).collect())
    }

    /// Reads a batch's outputs. A damaged batch is removed with a warning, and gives `None`.
    pub(super) fn read<T: DeserializeOwned>(
        &self,
        batch: &Batch,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Vec<T>>> {
        let file = self.file(batch);
        let shown = file.display();
        let bytes = match fs::read(&file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| Error::failed(format!("cannot read {shown}: {error}")))?,
        };
        let text = String::from_utf8_lossy(&bytes);
        let (checksum, json) = text.trim_end().split_once('\n').unwrap_or_default();
        let is_intact = checksum.trim_end() == self.checksum(batch, json);
        let outputs = serde_json::from_str::<Vec<T>>(json).ok();
        let outputs = outputs.filter(|outputs| is_intact && outputs.len() == batch.len());
        if outputs.is_none() {
            warnings.push(format!(
                "{shown} was damaged, so its runs count as not done."
            ));
            // If the removal fails, the next reader just finds the damage again.
            let _ = fs::remove_file(&file);
        }
        Ok(outputs)
    }

    /// Returns the outputs and the indices of the missing tasks. The outputs are complete only if
    /// no task is missing.
    pub(super) fn read_all<T: Clone + DeserializeOwned>(
        &self,
        warnings: &mut Vec<String>,
    ) -> Result<(Vec<T>, Vec<usize>)> {
        let batches = self.list()?;
        let mut is_done = vec![false; self.tasks];
        for batch in &batches {
            is_done[batch.clone()].fill(true);
        }
        let mut outputs = Vec::new();
        // Only a process that may be the last to finish reads the others' batches.
        if !is_done.contains(&false) {
            outputs.resize(self.tasks, None);
            for batch in batches {
                let read = self.read(&batch, warnings)?;
                for (task, output) in batch.zip(read.into_iter().flatten()) {
                    outputs[task] = Some(output);
                }
            }
            is_done = outputs.iter().map(Option::is_some).collect();
        }
        let missing = (0..self.tasks).filter(|&task| !is_done[task]);
        Ok((outputs.into_iter().flatten().collect(), missing.collect()))
    }
}
