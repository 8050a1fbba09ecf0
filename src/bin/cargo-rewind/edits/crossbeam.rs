//! crossbeam-channel: each flavour that has senders goes inside a wrapper.

use super::add_glue;
use crate::editor::Editor;

pub fn edit(editor: &Editor) {
    add_glue(&editor.file("lib.rs"), "all()", include_str!("../linked/glue/crossbeam.rs"));
    let channel = editor.file("channel.rs");
    for flavour in ["array", "list", "zero"] {
        channel.replace(
            &format!("flavors::{flavour}::Channel<T>"),
            &format!(
                "crate::rewind::Hooked<flavors::{flavour}::Channel<rewind_hooks::Stamped<T>>>"
            ),
        );
    }
    channel.replace("counter::new", "crate::rewind::counted");
    for (end, handles) in [("Sender", "senders"), ("Receiver", "receivers")] {
        let drop = channel.item(&format!("impl Drop for {end}"));
        drop.replace("chan.release(~)", &format!("({{ chan.{handles}.leave(); $0 }})"));
    }
}
