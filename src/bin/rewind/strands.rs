//! Finding the strands that a user names.

use std::collections::BTreeSet;

use tracing_rewind::{Log, Strand, StrandId, text::counted};

use crate::failure::{Failure, Outcome, warn};

/// Looks for the strand with a given number, else for those with that name. A name also stands for
/// all that go on after a slash, as a service does for its operations.
struct Sought<'a> {
    text: &'a str,
    numbered: Option<StrandId>,
    named: BTreeSet<StrandId>,
}

/// A search for several texts, which must see each strand at least once.
pub struct Search<'a> {
    sought: Vec<Sought<'a>>,
    /// The strands whose names the log has given up. Any text may have named them.
    nameless: BTreeSet<StrandId>,
}

impl<'a> Search<'a> {
    pub fn new(texts: &'a [impl AsRef<str>]) -> Self {
        let sought = |text| Sought { text, numbered: None, named: BTreeSet::new() };
        let sought = texts.iter().map(AsRef::as_ref).map(sought).collect();
        Self { sought, nameless: BTreeSet::new() }
    }

    pub fn see(&mut self, strand: &Strand) {
        if !strand.has_name() && !self.sought.is_empty() {
            self.nameless.insert(strand.id());
        }
        for Sought { text, numbered, named } in &mut self.sought {
            if text.parse() == Ok(strand.id().get()) {
                *numbered = Some(strand.id());
            } else if let Some(rest) = strand.name().strip_prefix(*text)
                && (rest.is_empty() || rest.starts_with('/'))
            {
                named.insert(strand.id());
            }
        }
    }

    /// Whether any text is taken as a name, and not as a number.
    pub fn has_names(&self) -> bool {
        self.sought.iter().any(|sought| sought.numbered.is_none())
    }

    /// The strands that any of the texts names so far, in a log that may get more.
    pub fn found_so_far(&self) -> Vec<StrandId> {
        let own = |it: &Sought<'_>| it.numbered.map_or_else(|| it.named.clone(), |id| [id].into());
        Vec::from_iter(self.sought.iter().flat_map(own).collect::<BTreeSet<_>>())
    }

    /// The strands that any of the texts names, ascending. Each text must name one.
    pub fn found(&self) -> Outcome<Vec<StrandId>> {
        if let Some(Sought { text, .. }) =
            self.sought.iter().find(|it| it.numbered.is_none() && it.named.is_empty())
        {
            if let Some(gap) = self.gap().filter(|_| text.parse::<u64>().is_err()) {
                let cause = format!("no strand is known to be named `{text}`, but {gap}");
                return Err(Failure::new(cause, "give a number; `rewind info` lists the strands"));
            }
            let cause = format!("the log has no strand `{text}`");
            return Err(Failure::new(cause, "`rewind info` lists the strands"));
        }
        Ok(self.found_so_far())
    }

    /// Why a name may stand for more strands than were found, if it may.
    fn gap(&self) -> Option<String> {
        let strands = counted(self.nameless.len() as u64, "strand");
        (self.has_names() && !self.nameless.is_empty())
            .then(|| format!("the log has given up the name of {strands}"))
    }
}

/// See [`Search::found`]. It warns of the strands that a name cannot be tried on.
pub fn find(log: &Log, texts: &[impl AsRef<str>]) -> Outcome<Vec<StrandId>> {
    let mut search = Search::new(texts);
    log.strands().iter().for_each(|strand| search.see(strand));
    let found = search.found()?;
    if let Some(gap) = search.gap() {
        warn(format!("more strands may match: {gap}"));
    }
    Ok(found)
}
