//! mpsc, oneshot, broadcast and watch, with their closing.

use crate::{
    editor::{Editor, Selection},
    edits::explain,
};

const ENDS: &str =
    "rewind_senders: rewind_hooks::Closing, rewind_receivers: rewind_hooks::Closing,";
const OPEN_ENDS: &str =
    "$0 rewind_senders: Default::default(), rewind_receivers: Default::default(),";

pub fn edit(editor: &Editor) {
    mpsc(editor);
    oneshot(&editor.file("sync/oneshot.rs"));
    broadcast(&editor.file("sync/broadcast.rs"));
    watch(&editor.file("sync/watch.rs"));
}

fn mpsc(editor: &Editor) {
    let file = editor.file("sync/mpsc/chan.rs");
    file.replace("list::Tx<T>", "list::Tx<rewind_hooks::Stamped<T>>")
        .replace("list::Rx<T>", "list::Rx<rewind_hooks::Stamped<T>>")
        .replace("self.tx.push(value)", "self.tx.push(rewind_hooks::Stamped::new(value))")
        .replace("Read::Value(value)) => {", "$0 let value = value.open();")
        .replace("TryPopResult::Ok(value) => {", "$0 let value = value.open();")
        .replace("Arc::new(Chan {", OPEN_ENDS);
    file.item("struct Chan").start_with(ENDS);

    let (sender, receiver) = (file.item("impl Tx"), file.item("impl Rx"));
    sender.item("fn drop").start_with("self.inner.rewind_senders.leave();");
    let senders_gone = |chan: &str, found: &str| {
        format!("{chan}.rewind_senders.found({found} && {chan}.tx_count.load(Acquire) == 0)")
    };
    sender
        .item("fn upgrade")
        .replace("return None", &format!("{}; $0", senders_gone("chan", "true")));
    for (function, found) in [
        ("fn recv", "matches!(result, Ready(None))"),
        ("fn recv_many", "limit > 0 && matches!(result, Ready(0))"),
        ("fn try_recv", "matches!(result, Err(TryRecvError::Disconnected))"),
        ("fn is_closed", "result"),
    ] {
        receiver.item(function).on_result(&senders_gone("self.inner", found));
    }

    receiver.item("fn close").start_with("self.inner.rewind_receivers.leave();");
    explain(&receiver, "self.inner.notify_rx_closed.notify_waiters()");
    sender.replace("self.inner.semaphore.is_closed()", "self.inner.rewind_receivers.found($0)");
    sender.item("fn closed").replace("notified.await;", "$0 self.is_closed();");
    // A bounded sender learns of the closing from the semaphore.
    editor
        .file("sync/mpsc/bounded.rs")
        .replace("semaphore::Semaphore::new(buffer)", "$0.rewind_for_channel()");
    editor
        .file("sync/mpsc/unbounded.rs")
        .item("fn inc_num_messages")
        .on_result("if !result { self.chan.is_closed(); }");
}

fn oneshot(file: &Selection<'_>) {
    file.item("struct Inner").start_with(
        "rewind_sent: rewind_hooks::OnceStamp, rewind_closed: rewind_hooks::OnceStamp,",
    );
    file.replace(
        "Arc::new(Inner {",
        "$0 rewind_sent: Default::default(), rewind_closed: Default::default(),",
    );
    explain(file, "self.rx_task.with_task(Waker::wake_by_ref)");
    explain(file, "self.tx_task.with_task(Waker::wake_by_ref)");
    let (sent, closed) = ("rewind_hooks::Primitive::Channel", "rewind_hooks::Primitive::Close");

    let inner = file.item("impl Inner");
    inner.item("fn complete").start_with(&format!("self.rewind_sent.release({sent});"));
    inner.item("fn poll_recv").replace(
        "self.consume_value()",
        &format!("({{ self.rewind_sent.found({sent}, true); $0 }})"),
    );
    file.item("fn try_recv").replace(
        "inner.consume_value()",
        &format!("({{ inner.rewind_sent.found({sent}, true); $0 }})"),
    );

    inner.item("fn close").start_with(&format!(
        "if !State::load(&self.state, Acquire).is_complete() {{ self.rewind_closed.release({closed}) }}"
    ));
    let sender = file.item("impl Sender");
    sender.item("fn send").replace(
        "if !inner.complete() {",
        &format!("$0 inner.rewind_closed.found({closed}, true);"),
    );
    sender
        .item("fn is_closed, fn poll_closed")
        .replace("state.is_closed()", &format!("inner.rewind_closed.found({closed}, $0)"));
}

fn broadcast(file: &Selection<'_>) {
    file.item("struct Slot").start_with("rewind: rewind_hooks::Stamp,");
    file.item("struct Shared").start_with(ENDS);
    let acquire =
        |slot| format!("rewind_hooks::acquire(rewind_hooks::Primitive::Channel, &{slot}.rewind);");
    file.replace("(Slot {", "$0 rewind: Default::default(),")
        .replace("Arc::new(Shared {", OPEN_ENDS)
        .replace(
            "slot.pos = pos;",
            "$0 slot.rewind = rewind_hooks::release(rewind_hooks::Primitive::Channel);",
        );
    file.item("fn clone_value").start_with(&acquire("self.slot"));
    file.item("fn recv_ref")
        .replace("return Err(TryRecvError::Lagged(~))", &format!("{} $0", acquire("slot")))
        .replace("tail.closed", "self.shared.rewind_senders.found($0)");

    let (sender, receiver) = (file.item("impl Sender"), file.item("impl Receiver"));
    file.item("impl Drop for Sender")
        .item("fn drop")
        .start_with("self.shared.rewind_senders.leave();");
    receiver.item("fn is_closed").on_result("self.shared.rewind_senders.found(result)");
    sender.item("fn send").replace("tail.rx_cnt == 0", "self.shared.rewind_receivers.found($0)");
    sender.item("fn closed").replace("tail.closed", "self.shared.rewind_receivers.found($0)");
    // Messages that are thrown away are not received.
    let drop = file.item("impl Drop for Receiver");
    drop.replace("let mut tail =", "self.shared.rewind_receivers.leave(); $0");
    explain(&drop.optional(), "self.recv_ref(None)");
    explain(&drop.optional(), "guard.rx.recv_ref(None)");
}

/// A change is a message to whoever waits for it, and a value to whoever only looks.
fn watch(file: &Selection<'_>) {
    file.item("struct Shared").start_with(&format!("rewind: rewind_hooks::SharedStamp, {ENDS}"));
    file.replace("Arc::new(Shared {", &format!("{OPEN_ENDS} rewind: Default::default(),"));
    for access in ["read", "write"] {
        file.replace(
            &format!("= self.shared.value.{access}();"),
            "$0 self.shared.rewind.acquire(rewind_hooks::Primitive::Value);",
        );
    }
    file.replace(
        "self.shared.state.increment_version_while_locked()",
        "self.shared.rewind.replace(rewind_hooks::Primitive::Channel); $0",
    );
    let changed = "shared.rewind.acquire(rewind_hooks::Primitive::Channel)";
    file.item("fn maybe_changed").on_result(&format!(
        "if let Some(Ok(())) = result {{ {changed} }} shared.rewind_senders.found(matches!(result, Some(Err(_))))"
    ));
    let (sender, receiver) = (file.item("impl Sender"), file.item("impl Receiver"));
    receiver.item("fn has_changed").on_result(&format!(
        "if let Ok(true) = result {{ self.{changed} }} self.shared.rewind_senders.found(result.is_err())"
    ));
    explain(file, "notify.notify_waiters()");
    explain(file, "self.shared.notify_tx.notify_waiters()");

    sender.item("fn drop").start_with("self.shared.rewind_senders.leave();");
    receiver.item("fn drop").start_with("self.shared.rewind_receivers.leave();");
    receiver.optional().item("fn is_closed").on_result("self.shared.rewind_senders.found(result)");
    sender.item("fn receiver_count").on_result("self.shared.rewind_receivers.found(result == 0)");
}
