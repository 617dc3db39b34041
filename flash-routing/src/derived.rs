//! Tables that follow from the public graph, shared by the schemes of one thread.
//!
//! For each network and kind of table, the thread has one [`Slot`], which holds the table for the
//! version of the graph that was last asked for. Schemes keep the slot and not the table, so an
//! idle one keeps no old version alive.

use std::{
    any::Any,
    cell::RefCell,
    fmt,
    rc::{Rc, Weak},
    sync::Arc,
};

use crate::{Change, Graph};

/// A table, and the version of the graph that it is for.
struct Entry<T> {
    graph: Arc<Graph>,
    table: Rc<T>,
}

/// Empty while its table is being made, and if that has panicked.
type Slot<T> = RefCell<Option<Entry<T>>>;

thread_local! {
    static SLOTS: RefCell<Vec<Weak<dyn Any>>> = RefCell::default();
}

/// A scheme's handle on a table that it computes from the graph alone.
///
/// Thousands of simulated nodes share one graph. With this they share one table of each type too,
/// so memory does not grow with nodes times channels.
pub struct Derived<T>(RefCell<Option<Rc<Slot<T>>>>);

impl<T: 'static> Derived<T> {
    /// The table for `graph`, from `build` unless some scheme has it already. It is built again
    /// after every change of the graph, which [`Derived::get_updated`] avoids.
    pub fn get(&self, graph: &Arc<Graph>, build: impl FnOnce() -> T) -> Rc<T> {
        self.get_where(graph, |_| true, build)
    }

    /// The same for a table that depends on a parameter as well, which `fits` checks.
    pub fn get_where(
        &self,
        graph: &Arc<Graph>,
        fits: impl Fn(&T) -> bool,
        build: impl FnOnce() -> T,
    ) -> Rc<T> {
        self.fetch(graph, fits, |_| build())
    }

    /// Like [`Derived::get`], but a table for another version of the graph is brought up to date by
    /// `update`, which is given the [changes](Graph::changes_since).
    ///
    /// A table that is still in use cannot be updated, so do not keep one across an `await`.
    pub fn get_updated(
        &self,
        graph: &Arc<Graph>,
        build: impl FnOnce(&Graph) -> T,
        update: impl FnOnce(&mut T, &Graph, &[Change]),
    ) -> Rc<T> {
        self.get_updated_where(graph, |_| true, build, update)
    }

    /// The same for a table that depends on a parameter as well, which `fits` checks.
    pub fn get_updated_where(
        &self,
        graph: &Arc<Graph>,
        fits: impl Fn(&T) -> bool,
        build: impl FnOnce(&Graph) -> T,
        update: impl FnOnce(&mut T, &Graph, &[Change]),
    ) -> Rc<T> {
        let updated = |outdated: Entry<T>| {
            let changes = graph.changes_since(&outdated.graph)?;
            let mut table = Rc::into_inner(outdated.table)?;
            update(&mut table, graph, &changes);
            Some(table)
        };
        self.fetch(graph, fits, |outdated| {
            outdated.and_then(updated).unwrap_or_else(|| build(graph))
        })
    }

    /// Unless the slot has the table for `graph`, `make` gets what it has instead.
    fn fetch(
        &self,
        graph: &Arc<Graph>,
        fits: impl Fn(&T) -> bool,
        make: impl FnOnce(Option<Entry<T>>) -> T,
    ) -> Rc<T> {
        let slot = find_slot(graph, fits).unwrap_or_else(new_slot);
        // The thread's list is weak, so this handle is what keeps the slot alive.
        self.0.replace(Some(Rc::clone(&slot)));
        if let Some(entry) = &*slot.borrow()
            && Arc::ptr_eq(&entry.graph, graph)
        {
            return Rc::clone(&entry.table);
        }
        let table = Rc::new(make(slot.take()));
        slot.replace(Some(Entry { graph: Arc::clone(graph), table: Rc::clone(&table) }));
        table
    }
}

/// The slot whose table is of this type, is for some version of `graph`, and `fits`.
fn find_slot<T: 'static>(graph: &Graph, fits: impl Fn(&T) -> bool) -> Option<Rc<Slot<T>>> {
    let is_wanted = |entry: &Entry<T>| entry.graph.is_version_of(graph) && fits(&entry.table);
    SLOTS.with_borrow(|slots| {
        let alive = slots.iter().filter_map(Weak::upgrade);
        let mut of_type = alive.filter_map(|slot| slot.downcast::<Slot<T>>().ok());
        of_type.find(|slot| slot.borrow().as_ref().is_some_and(is_wanted))
    })
}

/// Lists an empty slot for other schemes to find, and forgets those that are no longer in use.
fn new_slot<T: 'static>() -> Rc<Slot<T>> {
    let slot = Rc::new(RefCell::new(None));
    let listed: Weak<Slot<T>> = Rc::downgrade(&slot);
    SLOTS.with_borrow_mut(|slots| {
        slots.retain(|slot| slot.strong_count() > 0);
        slots.push(listed);
    });
    slot
}

impl<T> Default for Derived<T> {
    fn default() -> Self {
        Self(RefCell::new(None))
    }
}

impl<T> fmt::Debug for Derived<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Derived").finish_non_exhaustive()
    }
}
