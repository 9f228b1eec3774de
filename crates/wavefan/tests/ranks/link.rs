//! Ranks that are threads of one process, so that these tests need no MPI.

use std::cell::Cell;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use wavefan::Job;
use wavefan_core::internal::Link;

enum Message {
    Bytes(Vec<u8>),
    Numbers(Vec<f64>),
}

thread_local! {
    /// What this rank has sent: messages of cells, their bytes, and small messages.
    pub static SENT: Cell<[usize; 3]> = const { Cell::new([0; 3]) };
}

fn count(more: [usize; 3]) {
    SENT.set([0, 1, 2].map(|part| SENT.get()[part] + more[part]));
}

/// A rank that panics closes its channels, which ends the others too.
struct Channels {
    rank: usize,
    to: Vec<Sender<Message>>,
    from: Vec<Mutex<Receiver<Message>>>,
}

impl Channels {
    fn next(&self, from: usize) -> Message {
        self.from[from].lock().unwrap().recv().unwrap()
    }
}

impl Link for Channels {
    fn place(&self) -> (usize, usize) {
        (self.rank, self.to.len())
    }

    fn send(&self, to: usize, bytes: &[u8]) {
        count([0, 0, 1]);
        self.to[to].send(Message::Bytes(bytes.into())).unwrap();
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        let Message::Bytes(bytes) = self.next(from) else { panic!("the ranks are out of step") };
        bytes
    }

    fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: &mut [(usize, &mut [f64])],
        meanwhile: &mut dyn FnMut() -> bool,
    ) {
        count([sends.len(), sends.iter().map(|send| size_of_val(send.1)).sum(), 0]);
        sends.iter().for_each(|(to, numbers)| self.to[*to].send(Message::Numbers(numbers.to_vec())).unwrap());
        // Whatever is read before it has come spoils the result.
        receives.iter_mut().for_each(|receive| receive.1.fill(f64::NAN));
        while meanwhile() {}
        for (from, room) in receives {
            let Message::Numbers(numbers) = self.next(*from) else { panic!("the ranks are out of step") };
            room.copy_from_slice(&numbers);
        }
    }
}

/// What the `work` gives on each of so many ranks.
pub fn on_ranks<T: Send>(count: usize, work: impl Fn(&Job) -> T + Sync) -> Vec<T> {
    let mut links: Vec<_> =
        (0..count).map(|rank| Channels { rank, to: Vec::new(), from: Vec::new() }).collect();
    for (from, to) in (0..count * count).map(|pair| (pair / count, pair % count)) {
        let (sender, receiver) = channel();
        links[from].to.push(sender);
        links[to].from.push(Mutex::new(receiver));
    }
    std::thread::scope(|scope| {
        let work = &work;
        let ranks: Vec<_> =
            links.into_iter().map(|link| scope.spawn(move || work(&Job::linked(Arc::new(link))))).collect();
        ranks.into_iter().map(|rank| rank.join().unwrap()).collect()
    })
}
