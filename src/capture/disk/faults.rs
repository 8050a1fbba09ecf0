//! Lets tests fail the recorder's file operations. Outside of tests, all are allowed.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Create,
    Open,
    Write,
    Truncate,
    Sync,
    Rename,
    Delete,
}

#[cfg(not(test))]
#[inline(always)]
pub fn allow(_: Operation, _: &std::path::Path) -> std::io::Result<()> {
    Ok(())
}

#[cfg(test)]
pub use injected::{Injection, allow};

#[cfg(test)]
mod injected {
    use std::{
        io,
        path::{Path, PathBuf},
        sync::Arc,
    };

    use parking_lot::Mutex;

    use super::Operation;

    type Judge = Arc<dyn Fn(Operation, &Path) -> io::Result<()> + Send + Sync>;

    static JUDGES: Mutex<Vec<(PathBuf, Judge)>> = Mutex::new(Vec::new());

    pub fn allow(operation: Operation, path: &Path) -> io::Result<()> {
        let judge = JUDGES.lock().iter().find(|(folder, _)| path.starts_with(folder)).cloned();
        judge.map_or(Ok(()), |(_, judge)| judge(operation, path))
    }

    /// While it lasts, a judge decides on each operation in a folder.
    pub struct Injection(PathBuf);

    impl Injection {
        pub fn new(
            folder: &Path,
            judge: impl Fn(Operation, &Path) -> io::Result<()> + Send + Sync + 'static,
        ) -> Self {
            JUDGES.lock().push((folder.to_owned(), Arc::new(judge)));
            Self(folder.to_owned())
        }
    }

    impl Drop for Injection {
        fn drop(&mut self) {
            JUDGES.lock().retain(|(folder, _)| *folder != self.0);
        }
    }
}
