//! Keeps the earlier runs at a path under the cap on all runs, as a new one starts.
//!
//! Their oldest files fade to the core. Once those take half of the room, the oldest are deleted.

use std::{
    collections::VecDeque,
    fs, io,
    path::{Path, PathBuf},
};

use super::{
    claim,
    directory::{Directory, FADE_DRAFT, NEXT_DRAFT, Outlasts},
    ledger::FADING_ITEMS,
    lock::{self, Form, Handle},
    numbered,
};
use crate::{
    budget,
    capture::os::stderr::notify,
    error::{Error, Result},
    event::Tier,
    store::{self, LogFile, RawFile},
    text::counted,
};

/// A run that dies at once takes few bytes, so the number of runs needs a bound too.
const MOST_RUNS: usize = 1000;

struct EarlierRun {
    path: PathBuf,
    form: Form,
    /// Oldest first, with their sizes.
    files: Vec<(PathBuf, u64)>,
}

/// One file of a run.
struct Part<'a> {
    run: &'a EarlierRun,
    path: &'a Path,
    bytes: u64,
}

/// The logs at `base` and beside it, oldest first, except `own`. Whatever else has such a name is
/// not ours, and nor is a link.
fn runs(base: &Path, own: &Path) -> Vec<EarlierRun> {
    let run = |path: PathBuf| {
        let (form, files) = match fs::symlink_metadata(&path).ok()? {
            found if found.is_dir() => {
                (Form::Folder, claim::list(&path).ok().filter(|(_, others)| *others == 0)?.0)
            }
            found if found.is_file() && store::is_log(&path) => (Form::File, vec![path.clone()]),
            _ => return None,
        };
        let sized = |path| fs::metadata(&path).ok().map(|metadata| (path, metadata.len()));
        let files: Vec<_> = files.into_iter().filter_map(sized).collect();
        (!files.is_empty()).then_some(EarlierRun { path, form, files })
    };
    let paths = numbered::taken(base).into_iter().map(|number| numbered::path(base, number));
    paths.chain([base.to_owned()]).filter(|path| path != own).filter_map(run).collect()
}

/// Tells the user once the other runs have outgrown the `cap` of one.
pub fn warn_of_growth(base: &Path, own: &Path, cap: u64) {
    let runs = runs(base, own);
    let bytes: u64 = runs.iter().map(EarlierRun::bytes).sum();
    if bytes > cap {
        let (runs, base) = (counted(runs.len() as u64, "earlier run"), base.display());
        notify(format_args!(
            "{bytes} bytes are kept for {runs} of {base}, beyond max_bytes; set max_total_bytes, or every restart takes more of the disk"
        ));
    }
}

/// Makes the other runs leave `cap` of `total` to the one at `own`. Each that still runs is left
/// alone, and is taken to have that cap too.
pub fn trim(base: &Path, own: &Path, cap: u64, total: u64) -> Result<()> {
    let (mut room, mut outcome) = (total - cap, Ok(()));
    let mut runs = runs(base, own);
    runs.retain(|run| {
        let cleared = run.lock().and_then(|lock| lock.map(|_held| run.remove_drafts()).transpose());
        let is_ours = matches!(cleared, Ok(Some(())));
        room = room.saturating_sub(if is_ours { 0 } else { run.bytes().max(cap) });
        outcome = outcome.clone().and(cleared.map(drop));
        is_ours
    });
    let (surplus, runs) = runs.split_at(runs.len().saturating_sub(MOST_RUNS));
    for part in surplus.iter().flat_map(EarlierRun::parts) {
        outcome = outcome.and(part.delete());
    }

    let mut whole: VecDeque<_> = runs.iter().flat_map(EarlierRun::parts).collect();
    let mut used: u64 = whole.iter().map(|part| part.bytes).sum();
    let (mut faded, mut faded_bytes) = (VecDeque::<Part<'_>>::new(), 0);
    while used > room {
        if faded_bytes <= room / 2
            && let Some(mut part) = whole.pop_front()
        {
            used -= part.bytes;
            // The new run has not used its cap yet, so that is room for the draft.
            outcome = outcome.and(part.fade(cap / 2));
            (used, faded_bytes) = (used + part.bytes, faded_bytes + part.bytes);
            faded.push_back(part);
        } else if let Some(part) = faded.pop_front() {
            // Newer history does not go in the place of a file that cannot be deleted.
            outcome = outcome.and(part.delete());
            (used, faded_bytes) = (used - part.bytes, faded_bytes - part.bytes);
            // A run's last segment may hold only its ending, which is no log by itself.
            let is_stub =
                |next: &mut Part<'_>| next.run.path == part.run.path && next.is_empty_end();
            if let Some(stub) = faded.pop_front_if(is_stub) {
                outcome = outcome.and(stub.delete());
                (used, faded_bytes) = (used - stub.bytes, faded_bytes - stub.bytes);
            }
        }
    }
    outcome
}

impl EarlierRun {
    fn bytes(&self) -> u64 {
        self.files.iter().map(|(_, bytes)| bytes).sum()
    }

    fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        self.files.iter().map(move |(path, bytes)| Part { run: self, path, bytes: *bytes })
    }

    /// `None` if another recorder has it, or has deleted it.
    fn lock(&self) -> Result<Option<Handle>> {
        match lock::take(&self.path, self.form) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            taken => taken.map_err(|error| Error::io("lock", &self.path, &error)),
        }
    }

    /// The folder that its files are in, and the name there of the one that is being rewritten.
    fn workplace(&self) -> (Directory, PathBuf) {
        let draft = match self.form {
            Form::Folder => FADE_DRAFT.into(),
            Form::File => Path::new(self.path.file_name().unwrap_or_default())
                .with_added_extension(FADE_DRAFT),
        };
        (Directory::around(&self.files[0].0), draft)
    }

    /// Those that a crash has left.
    fn remove_drafts(&self) -> Result<()> {
        let (directory, draft) = self.workplace();
        directory.remove(draft)?;
        if self.form == Form::Folder { directory.remove(NEXT_DRAFT) } else { Ok(()) }
    }
}

impl Part<'_> {
    fn name(&self) -> &Path {
        self.path.file_name().unwrap_or_default().as_ref()
    }

    /// Whether it is the last file of its run, and has no events.
    fn is_empty_end(&self) -> bool {
        let scan = |source| LogFile::scan_keeping(source, |structure| structure.events());
        self.run.files.last().is_some_and(|(last, _)| last == self.path)
            && (RawFile::open(self.path).and_then(scan))
                .is_ok_and(|(_, events)| events.iter().all(|&events| events == 0))
    }

    /// Rewrites it at the core tier, if that makes it smaller and at most `most` bytes.
    fn fade(&mut self, most: u64) -> Result<()> {
        let Some(_lock) = self.run.lock()? else { return Ok(()) };
        let fits = |core: &Vec<u8>| core.len() as u64 <= most.min(self.bytes.saturating_sub(1));
        let Some(core) = core_of(self.path).filter(fits) else { return Ok(()) };
        let (directory, draft) = self.run.workplace();
        directory
            .replace(self.name(), &draft, &core, Outlasts::Power)
            .inspect_err(|_| _ = directory.remove(&draft))?;
        self.bytes = core.len() as u64;
        Ok(())
    }

    fn delete(&self) -> Result<()> {
        let Some(lock) = self.run.lock()? else { return Ok(()) };
        self.run.workplace().0.remove(self.name())?;
        drop(lock);
        if self.run.form == Form::Folder {
            // It fails until the folder's last segment has gone.
            let _ = fs::remove_dir(&self.run.path);
        }
        Ok(())
    }
}

/// `None` for a file that has faded already, cannot be read, or would take too much memory.
fn core_of(path: &Path) -> Option<Vec<u8>> {
    let source = RawFile::open(path).ok()?;
    store::read_header(&source).ok().filter(|(header, _)| header.tier < Tier::Core)?;
    let (file, items) = LogFile::scan_keeping(source, |structure| structure.items()).ok()?;
    if items.iter().sum::<usize>() + items.len() > FADING_ITEMS {
        return None;
    }
    budget::fade(vec![file.source], Tier::Core, 0).ok()?
}
