//! The batch that a thread is filling.

use std::ops::Range;

use hashbrown::HashTable;

use super::{
    batch::{Batch, Entry, Form, Group, Note, RawSite, part},
    fields::Fields,
    signature::Signature,
};
use crate::{
    event::{EventId, Kind},
    store::{KeyOp, NO_SPAN},
};

pub struct OpenBatch {
    batch: Batch,
    /// The id that would continue the last group.
    next: EventId,
    /// Each form's [`RawSite::key`], short signature and index.
    forms: HashTable<(u64, u64, u32)>,
}

impl Default for OpenBatch {
    fn default() -> Self {
        Self { batch: Batch::default(), next: NO_SPAN, forms: HashTable::new() }
    }
}

impl OpenBatch {
    pub fn is_empty(&self) -> bool {
        self.batch.entries.is_empty()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.batch.weight >= Batch::FULL_BYTES
    }

    pub fn weight(&self) -> usize {
        self.batch.weight
    }

    /// Gives its events, and goes on in the `other` batch.
    pub fn replace(&mut self, other: Batch) -> Batch {
        self.next = NO_SPAN;
        self.forms.clear();
        std::mem::replace(&mut self.batch, other)
    }

    /// Gives its events in a batch of just their size, and keeps its own memory.
    pub fn take(&mut self) -> Batch {
        let mut own = self.replace(Batch::default());
        let taken = own.clone();
        own.clear();
        self.batch = own;
        taken
    }

    /// Starts a group with the event `id`, which is pushed next.
    pub fn start(&mut self, id: EventId) {
        let Batch { groups, entries, values, notes, weight, .. } = &mut self.batch;
        let [entry, value, note] = [entries.len(), values.len(), notes.len()].map(|at| at as u32);
        groups.push(Group { first: id, entry, value, notes: note..note });
        *weight += size_of::<Group>();
        self.next = id;
    }

    /// Adds a note to the group that has just started.
    pub fn note(&mut self, note: Note) {
        let Batch { groups, notes, weight, .. } = &mut self.batch;
        notes.push(note);
        groups.last_mut().into_iter().for_each(|group| group.notes.end += 1);
        *weight += size_of::<Note>();
    }

    pub fn note_key(&mut self, op: KeyOp, key: &[u8]) {
        let key = self.add_extra(key);
        self.note(Note::Key(op, key));
    }

    /// Appends an event in `span`, or in [`NO_SPAN`].
    #[inline(always)]
    pub fn push(
        &mut self,
        id: EventId,
        span: EventId,
        (site, kind): (RawSite, Kind),
        fields: Option<&Fields>,
        ticks: u64,
    ) {
        static NO_FIELDS: Signature = Signature::new();
        if id != self.next {
            self.start(id);
        }
        self.next.seq = id.seq + 1;
        let form = self.form(site, kind, fields.map_or(&NO_FIELDS, |fields| &fields.signature));
        let span = match i32::try_from(id.seq.wrapping_sub(span.seq)) {
            Ok(ago @ 1..) if span.strand == id.strand => ago,
            _ => self.far_span(span),
        };
        let batch = &mut self.batch;
        batch.entries.push(Entry { ticks, form, span });
        batch.weight += size_of::<Entry>();
        if let Some(Fields { values, .. }) = fields {
            batch.values.extend_from_slice(&values.bytes);
            batch.weight += values.bytes.len();
        }
    }

    #[inline(always)]
    fn far_span(&mut self, span: EventId) -> i32 {
        let Batch { far_spans, weight, .. } = &mut self.batch;
        if far_spans.last() != Some(&span) {
            far_spans.push(span);
            *weight += size_of::<EventId>();
        }
        1 - far_spans.len() as i32
    }

    #[inline(always)]
    fn form(&mut self, site: RawSite, kind: Kind, signature: &Signature) -> u32 {
        let (key, short) = (site.key(kind), signature.short);
        let is_form = |known: &(u64, u64, u32)| known.0 == key && known.1 == short;
        match self.forms.find(hash(key, short), is_form) {
            Some(&(.., index)) if signature.long.is_empty() => index,
            _ => self.unusual_form(site, kind, signature),
        }
    }

    /// For a form that is new to the batch, or has a long signature.
    #[cold]
    #[inline(never)]
    fn unusual_form(&mut self, site: RawSite, kind: Kind, signature: &Signature) -> u32 {
        let Signature { short, ref long } = *signature;
        let (key, Batch { forms, extras, .. }) = (site.key(kind), &self.batch);
        let is_form = |form: &Form| {
            (form.site.key(form.kind), form.short, part(extras, &form.long)) == (key, short, long)
        };
        if !long.is_empty()
            && let Some(index) = forms.iter().rposition(is_form)
        {
            return index as u32;
        }
        let index = forms.len() as u32;
        if long.is_empty() {
            self.forms
                .insert_unique(hash(key, short), (key, short, index), |form| hash(form.0, form.1));
        }
        let long = self.add_extra(long);
        self.batch.forms.push(Form { site, kind, short, long });
        self.batch.weight += size_of::<Form>();
        index
    }

    fn add_extra(&mut self, bytes: &[u8]) -> Range<u32> {
        let Batch { extras, weight, .. } = &mut self.batch;
        extras.extend_from_slice(bytes);
        *weight += bytes.len();
        (extras.len() - bytes.len()) as u32..extras.len() as u32
    }
}

/// The table uses a hash's lowest and highest bits, and those of a product's middle are mixed best.
#[inline(always)]
fn hash(key: u64, short: u64) -> u64 {
    (key ^ short).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(24)
}
