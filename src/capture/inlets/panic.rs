//! Records panics, and gets them to the file before the program can die of them.

use std::{
    panic::{self, PanicHookInfo},
    sync::Arc,
};

use crate::{
    capture::{
        queue::batch::{PANIC_FIELDS, RawSite},
        record::{
            emit::NewEvent,
            local::Local,
            shared::Shared,
            visitor::{Visitor, collect_fields},
        },
        writer::{Patience, Request, WriterHandle},
    },
    event::Kind,
    store::packed::Type,
};

/// Puts a hook in front of the current one.
pub fn install(shared: &Arc<Shared>, writer: WriterHandle) {
    // Changing the hook would itself panic.
    if std::thread::panicking() {
        return;
    }
    let (shared, previous) = (Arc::downgrade(shared), panic::take_hook());
    panic::set_hook(Box::new(move |info| {
        if let Some(shared) = shared.upgrade().filter(|shared| shared.is_recording())
            && !writer.is_current()
        {
            let fields = collect_fields(&shared, |visitor| describe(info, visitor));
            let new_event = NewEvent::new(RawSite::Panic, Kind::Event, Some(&fields));
            Local::recording(&shared, |local| local.emit(&shared, new_event));
            // In dropping mode the program must go on, if it can.
            let may_go_on = cfg!(panic = "unwind") && writer.patience != Patience::Endless;
            let stall = if may_go_on { Patience::STALL / 10 } else { Patience::STALL };
            // The background thread has reported any failure already.
            let _ = writer.ask(Request::Flush, Patience::WhileWorking(stall));
        }
        previous(info);
    }));
}

fn describe(info: &PanicHookInfo<'_>, visitor: &mut Visitor<'_>) {
    let mut text = |index: usize, value: &str| {
        visitor.put(index, PANIC_FIELDS[index], Type::Str, |values| {
            values.text(|text| text.push(value))
        });
    };
    text(0, info.payload_as_str().unwrap_or("a panic without a message"));
    if let Some(location) = info.location() {
        text(1, &location.to_string());
        text(2, location.file());
        visitor.put(3, PANIC_FIELDS[3], Type::U64, |values| values.word(location.line().into()));
    }
}
