//! Edits a crate's source in memory. No line moves, so panics and debuggers still name the right ones.

#[cfg(test)]
mod tests;
mod tokens;

use std::{
    cell::RefCell,
    collections::BTreeMap,
    ops::Range,
    path::{Path, PathBuf},
    rc::Rc,
};

use self::tokens::{Item, Tokens};

/// The edits to one crate.
pub struct Editor {
    /// The text of each file, by its path from the folder of the crate's root.
    sources: BTreeMap<PathBuf, String>,
    files: RefCell<BTreeMap<PathBuf, Rc<File>>>,
    /// The items and patterns that an edit looked for and did not find.
    missing: RefCell<Vec<String>>,
}

struct File {
    tokens: Tokens,
    splices: RefCell<Vec<(Range<usize>, String)>>,
}

/// Some items of one file, or all of it. An edit applies to each, and fails unless it applies at all.
#[derive(Clone)]
pub struct Selection<'a> {
    editor: &'a Editor,
    path: PathBuf,
    /// `None` if it cannot be read, which has been noted.
    file: Option<Rc<File>>,
    /// `None` for the whole file.
    items: Option<Vec<Item>>,
    is_optional: bool,
}

impl Editor {
    pub fn new(sources: BTreeMap<PathBuf, String>) -> Self {
        Self { sources, files: RefCell::default(), missing: RefCell::default() }
    }

    pub fn has(&self, path: &str) -> bool {
        self.sources.contains_key(Path::new(path))
    }

    pub fn file(&self, path: impl AsRef<Path>) -> Selection<'_> {
        let path = path.as_ref().to_owned();
        let known = self.files.borrow().get(&path).cloned();
        let file = known.or_else(|| {
            let tokens = Tokens::of(self.sources.get(&path)?).ok()?;
            let file = Rc::new(File { tokens, splices: RefCell::default() });
            self.files.borrow_mut().insert(path.clone(), file.clone());
            Some(file)
        });
        if file.is_none() {
            self.missing.borrow_mut().push(format!("{} cannot be read", path.display()));
        }
        Selection { editor: self, path, file, items: None, is_optional: false }
    }

    /// The files under `folder` whose text holds `word`. Their edits are optional.
    pub fn files_with(&self, folder: &str, word: &str) -> impl Iterator<Item = Selection<'_>> {
        let wanted = move |(path, text): &(&PathBuf, &String)| {
            path.starts_with(folder) && text.contains(word)
        };
        self.sources.iter().filter(wanted).map(|(path, _)| self.file(path).optional())
    }

    /// The new text of each file that was edited, or else the first place that was not found.
    pub fn finish(self) -> Result<BTreeMap<PathBuf, String>, String> {
        if let Some(first) = self.missing.into_inner().into_iter().next() {
            return Err(first);
        }
        let apply = |(path, file): (PathBuf, Rc<File>)| {
            let (source, mut splices) = (&self.sources[&path], file.splices.take());
            splices.sort_by_key(|(bytes, _)| (bytes.start, bytes.end));
            let (mut text, mut done) = (String::new(), 0);
            for (bytes, new) in splices {
                let kept = source.get(done..bytes.start);
                text += kept.ok_or_else(|| format!("two edits of {} overlap", path.display()))?;
                text += &new;
                text.extend(source[bytes.clone()].matches('\n'));
                done = bytes.end;
            }
            Ok((path, text + &source[done..]))
        };
        self.files.into_inner().into_iter().map(apply).collect()
    }
}

impl Selection<'_> {
    /// The same selection, where an edit that finds nothing is no error. For code that only some
    /// versions have.
    pub fn optional(&self) -> Self {
        Self { is_optional: true, ..self.clone() }
    }

    /// The items in here that `heads` names, as in `impl Drop for Sender`, or `fn a, fn b`.
    pub fn item(&self, heads: &str) -> Self {
        let find = |head| self.search(head, |tokens, range| tokens.items(range, head));
        Self { items: Some(heads.split(", ").flat_map(find).collect()), ..self.clone() }
    }

    fn search<T>(&self, what: &str, find: impl Fn(&Tokens, Range<usize>) -> Vec<T>) -> Vec<T> {
        let Some(File { tokens, .. }) = self.file.as_deref() else { return Vec::new() };
        let found = match &self.items {
            Some(items) => {
                items.iter().flat_map(|item| find(tokens, item.open..item.close)).collect()
            }
            None => find(tokens, 0..tokens.len()),
        };
        if found.is_empty() && !self.is_optional {
            self.editor
                .missing
                .borrow_mut()
                .push(format!("{} has no `{what}`", self.path.display()));
        }
        found
    }

    fn source(&self) -> &str {
        self.editor.sources.get(&self.path).map_or("", String::as_str)
    }

    fn splice(&self, bytes: Range<usize>, text: &str) {
        if let Some(file) = &self.file {
            file.splices.borrow_mut().push((bytes, text.to_owned()));
        }
    }

    fn insert(&self, at: usize, text: &str) {
        let words: Vec<_> = text.split_whitespace().collect();
        self.splice(at..at, &format!(" {} ", words.join(" ")));
    }

    fn each_item(&self, edit: impl Fn(&Tokens, Item)) -> &Self {
        if let (Some(file), Some(items)) = (&self.file, &self.items) {
            items.iter().for_each(|&item| edit(&file.tokens, item));
        }
        self
    }

    /// Puts `text` in place of each match of `pattern`. A `$0` in it stands for the match.
    pub fn replace(&self, pattern: &str, text: &str) -> &Self {
        for bytes in self.search(pattern, |tokens, range| tokens.matches(range, pattern)) {
            match text.split_once("$0") {
                Some((before, after)) => {
                    self.insert(bytes.start, before);
                    self.insert(bytes.end, after);
                }
                None => self.splice(bytes, text),
            }
        }
        self
    }

    /// Adds a first statement to each function, or a first field to each struct.
    pub fn start_with(&self, text: &str) -> &Self {
        self.each_item(|tokens, item| self.insert(tokens[item.open].bytes.end, text))
    }

    /// Puts `text` in place of each function's body. `$0` in it is a closure of the old one.
    pub fn wrap_body(&self, text: &str) -> &Self {
        let (before, after) = text.split_once("$0").unwrap_or((text, ""));
        self.each_item(|tokens, item| {
            let returns = tokens.return_type(item).map_or("()", |bytes| &self.source()[bytes]);
            self.insert(tokens[item.open].bytes.end, &format!("{before} (|| -> {returns} {{"));
            self.insert(tokens[item.close].bytes.start, &format!("}}) {after}"));
        })
    }

    /// Runs `statements` on the `result` of each function, however it returns.
    pub fn on_result(&self, statements: &str) -> &Self {
        self.wrap_body(&format!("let result = $0(); {statements}; result"))
    }

    pub fn track_caller(&self) -> &Self {
        self.each_item(|tokens, item| self.insert(tokens.start(item), "#[track_caller]"))
    }

    /// Adds items at the end of the file.
    pub fn append(&self, items: &str) -> &Self {
        let end = self.source().len();
        self.splice(end..end, &format!("\n{items}\n"));
        self
    }
}
