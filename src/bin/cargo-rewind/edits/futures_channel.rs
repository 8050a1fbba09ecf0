//! futures-channel.

use super::explain;
use crate::editor::{Editor, Selection};

pub fn edit(editor: &Editor) {
    mpsc(&editor.file("mpsc/mod.rs"));
    oneshot(&editor.file("oneshot.rs"));
}

fn mpsc(file: &Selection<'_>) {
    file.append(include_str!("../linked/glue/futures.rs"))
        .replace("message_queue: Queue<T>", "message_queue: Queue<rewind_hooks::Stamped<T>>")
        .replace("self.inner.message_queue.push(", "$0 rewind_hooks::Stamped::new(")
        .replace("inner.message_queue.pop_spin()", "$0.map(rewind_hooks::Stamped::open)")
        .replace("state: AtomicUsize,", "state: RewindState,")
        .replace("state: AtomicUsize::new", "state: RewindState::new");
    file.item("fn queue_push_and_signal").replace("(msg)", "$0)");
    file.item("fn set_closed").replace("self.state.load", "self.state.state.load");
    file.item("impl Drop for UnboundedSenderInner, impl Drop for BoundedSenderInner")
        .item("fn drop")
        .start_with("self.inner.state.senders.leave();")
        .replace(
            "self.close_channel()",
            "self.inner.state.are_senders_gone.store(true, SeqCst); $0",
        );
    // Messages that are thrown away do not count as received, and dropping a receiver gives it no
    // cause.
    file.item("impl Drop for Receiver, impl Drop for UnboundedReceiver")
        .replace("self.next_message()", "rewind_hooks::quietly(|| $0)")
        .optional()
        .replace(".state.load", ".state $0");
    explain(file, "task.wake()");
    explain(file, "self.inner.recv_task.wake()");
}

fn oneshot(file: &Selection<'_>) {
    let sent = |found| format!("self.rewind_sent.found(rewind_hooks::Primitive::Channel, {found})");
    let closed =
        |found| format!("self.rewind_closed.found(rewind_hooks::Primitive::Close, {found})");
    file.item("struct Inner").start_with(
        "rewind_sent: rewind_hooks::OnceStamp, rewind_closed: rewind_hooks::OnceStamp,",
    );
    let inner = file.item("impl Inner");
    inner.item("fn new").replace(
        "Self {",
        "$0 rewind_sent: Default::default(), rewind_closed: Default::default(),",
    );
    inner
        .item("fn send, fn drop_tx")
        .start_with("if !self.complete.load(SeqCst) { self.rewind_sent.release(rewind_hooks::Primitive::Channel) }");
    inner.item("fn close_rx, fn drop_rx").start_with(
        "if !self.complete.load(SeqCst) { self.rewind_closed.release(rewind_hooks::Primitive::Close) }",
    );
    inner.item("fn recv").on_result(&sent("result.is_ready()"));
    inner.item("fn try_recv").on_result(&sent("!matches!(result, Ok(None))"));
    inner.item("fn send").on_result(&closed("result.is_err()"));
    inner.item("fn poll_canceled").on_result(&closed("result.is_ready()"));
    inner.item("fn is_canceled").on_result(&closed("result"));
    explain(file, "task.wake()");
}
