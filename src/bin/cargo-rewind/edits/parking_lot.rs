//! parking_lot: its two raw locks, on which all of its others are built, and its `Condvar`.

use super::add_glue;
use crate::editor::{Editor, Selection};

const MUTEX_LOCKS: &str = "fn lock, fn try_lock, fn try_lock_until, fn try_lock_for";

pub fn edit(editor: &Editor) {
    add_glue(&editor.file("lib.rs"), "all()", include_str!("../linked/glue/parking_lot.rs"));
    mutex(&editor.file("raw_mutex.rs"));
    editor.file("raw_fair_mutex.rs").item(MUTEX_LOCKS).track_caller();
    rwlock(&editor.file("raw_rwlock.rs"));
    condvar(&editor.file(if editor.has("raw_condvar.rs") {
        "raw_condvar.rs"
    } else {
        "condvar.rs"
    }));
}

fn add_fields(file: &Selection<'_>, lock: &str, stamps: &str, state: &str) {
    file.item(&format!("struct {lock}")).start_with(&format!(
        "pub(crate) rewind: rewind_hooks::{stamps}, pub(crate) rewind_site: crate::rewind::LastSite,"
    ));
    file.replace(
        &format!("state: {state}::new(0)"),
        &format!(
            "rewind: rewind_hooks::{stamps}::new(), rewind_site: crate::rewind::LastSite::new(), $0"
        ),
    );
}

/// Makes `call` on the stamps, with the caller's `site`, once each of `functions` has the lock.
fn once_locked(functions: &Selection<'_>, call: &str) {
    functions.track_caller().on_result(&format!(
        "if crate::rewind::Outcome::is_true(&result) {{
            let site = self.rewind_site.note(); unsafe {{ self.rewind.{call}; }}
        }}"
    ));
}

fn before_unlock(functions: &Selection<'_>, call: &str) {
    functions.start_with(&format!(
        "let site = self.rewind_site.get(); unsafe {{ self.rewind.{call} }};"
    ));
}

fn mutex(file: &Selection<'_>) {
    add_fields(file, "RawMutex", "MutexStamps", "AtomicU8");
    let locks = file.item(MUTEX_LOCKS);
    once_locked(&locks, "locked(rewind_hooks::Primitive::Mutex(site))");
    let unlocks = file.item("fn unlock, fn unlock_fair, fn bump_slow");
    before_unlock(&unlocks, "unlocking(rewind_hooks::Primitive::Mutex(site))");
}

/// An upgradable read is a read until it is upgraded.
fn rwlock(file: &Selection<'_>) {
    add_fields(file, "RawRwLock", "RwLockStamps", "AtomicUsize");
    let writes = "fn lock_exclusive, fn try_lock_exclusive, fn try_lock_exclusive_for, \
                  fn try_lock_exclusive_until, fn upgrade, fn try_upgrade, fn try_upgrade_for, \
                  fn try_upgrade_until";
    once_locked(&file.item(writes), "locked(rewind_hooks::Primitive::Write(site))");
    let reads = "fn lock_shared, fn try_lock_shared, fn try_lock_shared_for, \
                 fn try_lock_shared_until, fn lock_upgradable, fn try_lock_upgradable, \
                 fn try_lock_upgradable_for, fn try_lock_upgradable_until";
    once_locked(&file.item(reads), "read_locked(site)");
    let recursive_reads = "fn lock_shared_recursive, fn try_lock_shared_recursive, \
                           fn try_lock_shared_recursive_for, fn try_lock_shared_recursive_until";
    once_locked(&file.optional().item(recursive_reads), "read_locked(site)");

    let after_write = "fn unlock_exclusive, fn unlock_exclusive_fair, fn bump_exclusive_slow, \
                       fn downgrade, fn downgrade_to_upgradable";
    before_unlock(&file.item(after_write), "unlocking(rewind_hooks::Primitive::Write(site))");
    let after_read = "fn unlock_shared, fn unlock_upgradable, fn unlock_upgradable_fair, fn bump_upgradable_slow";
    before_unlock(&file.item(after_read), "read_unlocking(site)");
}

/// A waiter may be handed the mutex without calling `lock`, so the wait itself records the unlock
/// and the lock.
fn condvar(file: &Selection<'_>) {
    file.optional()
        .item("struct Condvar, struct RawCondvar")
        .start_with("rewind: rewind_hooks::CondvarStamps,");
    file.replace("state: AtomicPtr::new(~)", "rewind: rewind_hooks::CondvarStamps::new(), $0");
    file.item("fn notify_one, fn notify_all").start_with("self.rewind.notifying();");
    file.item("fn wait_until_internal").wrap_body(
        "let primitive = rewind_hooks::Primitive::Mutex(mutex.rewind_site.get());
         unsafe { mutex.rewind.unlocking(primitive) };
         let result = self.rewind.waiting(|| rewind_hooks::quietly($0), crate::rewind::Outcome::is_true);
         unsafe { mutex.rewind.locked(primitive) };
         result",
    );
}
