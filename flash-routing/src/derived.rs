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
type Entry = (sync::Weak<Graph>, rc::Weak<dyn Any>);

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
        let shared = TABLES.with_borrow(|tables| {
            let own = tables.iter().filter(|(source, _)| source.as_ptr() == Arc::as_ptr(graph));
            own.filter_map(|(_, table)| table.upgrade()?.downcast().ok()).find(|table| fits(table))
        });
        let table = shared.unwrap_or_else(|| {
            let table = Rc::new(build());
            TABLES.with_borrow_mut(|tables| {
                tables.retain(|(source, table)| source.strong_count() * table.strong_count() > 0);
                tables.push((Arc::downgrade(graph), Rc::downgrade(&table) as _));
            });
            table
        });
        self.0.replace(Some(Rc::clone(&table)));
        table
    }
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
