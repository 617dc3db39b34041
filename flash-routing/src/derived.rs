//! Tables that follow from the public graph, shared by the schemes of one thread.

use std::{
    any::Any,
    cell::RefCell,
    fmt,
    rc::{self, Rc},
    sync::{self, Arc},
};

use crate::Graph;

/// A graph and a table made from it. The weak handle keeps the graph's address from being reused,
/// and changing a graph moves it.
struct Entry {
    graph: sync::Weak<Graph>,
    table: rc::Weak<dyn Any>,
}

thread_local! {
    static TABLES: RefCell<Vec<Entry>> = RefCell::default();
}

/// A scheme's handle on a table that it computes from the graph alone.
///
/// Thousands of simulated nodes share one graph. With this they share one table of each type too,
/// so memory does not grow with nodes times channels.
pub struct Derived<T>(RefCell<Option<Rc<T>>>);

impl<T: 'static> Derived<T> {
    /// The table for `graph`, from `build` unless some scheme has it already.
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
        let table = match find_shared(graph, fits) {
            Some(table) => table,
            None => {
                let table = Rc::new(build());
                share(graph, &table);
                table
            }
        };
        // The thread's list is weak, so this handle is what keeps the table alive.
        *self.0.borrow_mut() = Some(Rc::clone(&table));
        table
    }
}

/// A table of this type that some scheme has made from `graph`, and that `fits`.
fn find_shared<T: 'static>(graph: &Arc<Graph>, fits: impl Fn(&T) -> bool) -> Option<Rc<T>> {
    TABLES.with_borrow(|entries| {
        let of_graph = entries.iter().filter(|entry| entry.graph.as_ptr() == Arc::as_ptr(graph));
        let alive = of_graph.filter_map(|entry| entry.table.upgrade());
        alive.filter_map(|table| table.downcast().ok()).find(|table| fits(table))
    })
}

/// Lists a new table for other schemes to find, and forgets those that are no longer in use.
fn share<T: 'static>(graph: &Arc<Graph>, table: &Rc<T>) {
    let table: rc::Weak<T> = Rc::downgrade(table);
    TABLES.with_borrow_mut(|entries| {
        entries.retain(|entry| entry.graph.strong_count() > 0 && entry.table.strong_count() > 0);
        entries.push(Entry { graph: Arc::downgrade(graph), table });
    });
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
