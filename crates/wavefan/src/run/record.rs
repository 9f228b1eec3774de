//! Where frames, gauge readings, fronts and checkpoints go.

use super::{Frame, Gauge};
use crate::case::Columns;
use crate::error::{Error, ErrorKind};
use crate::fronts::{FrontHistory, FrontRow};
use crate::output::{Destination, Folder, Run, Stored, led};
use crate::stepping::AnySimulation;
use wavefan_core::internal::Wire;

pub(super) struct Record<'a> {
    pub columns: &'a Columns,
    /// Whether the run has a folder. Only the first rank holds that.
    pub has_folder: bool,
    pub folder: Option<Folder>,
    pub keep: bool,
    pub frames: Vec<Frame>,
    pub gauges: Vec<Gauge>,
    pub fronts: FrontHistory,
}

impl Record<'_> {
    /// Takes a folder, and the state of any run in it that is to go on. Tells whether it lacks the initial frame.
    pub(super) fn open(
        &mut self,
        destination: &Destination,
        run: &Run,
        simulation: &mut AnySimulation,
    ) -> Result<bool, Error> {
        let (is_empty, continued) = led(simulation, &[], |simulation| {
            let folder = self.folder.insert(Folder::open(destination, run, simulation)?);
            let name = folder.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            Ok((folder.is_empty(), (folder.continues_unasked && !folder.is_empty()).then_some(name)))
        })?;
        self.has_folder = true;
        if let Some(name) = continued.filter(|_| self.keep) {
            let path = self
                .folder
                .as_ref()
                .map_or_else(|| destination.path.with_file_name(name), |own| own.path.clone());
            let recalled = Stored::open(path).and_then(|stored| self.recall(&stored, simulation));
            Error::agreed(&simulation.ranks(), recalled)?;
        }
        Ok(is_empty)
    }

    fn recall(&mut self, stored: &Stored, simulation: &AnySimulation) -> Result<(), Error> {
        self.frames =
            simulation.shared().map_or_else(|| stored.frames(), |mesh| stored.frames_of(mesh.part()))?;
        if !self.gauges.is_empty() {
            self.gauges = stored.gauges()?;
        }
        if simulation.is_tracking() {
            self.fronts = stored.front_history()?;
        }
        Ok(())
    }

    /// Does some `work` in any folder, which may write the values of a `frame`.
    pub(super) fn in_folder<T: Wire + Default>(
        &mut self,
        (simulation, frame): (&mut AnySimulation, &[Vec<f64>]),
        work: impl FnOnce(&mut Folder, &AnySimulation) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if !self.has_folder {
            return Ok(T::default());
        }
        led(simulation, frame, |simulation| {
            self.folder.as_mut().map_or(Ok(T::default()), |folder| work(folder, simulation))
        })
    }

    /// Gives back the values of a frame that it has written and does not keep.
    pub(super) fn add(
        &mut self,
        simulation: &mut AnySimulation,
        is_frame: bool,
    ) -> Result<Option<Vec<Vec<f64>>>, Error> {
        if !self.keep && !self.has_folder {
            return Ok(None);
        }
        if !self.gauges.is_empty() {
            self.read_gauges(simulation)?;
        }
        if let Some(line) = simulation.line() {
            for row in FrontRow::all_of(line) {
                self.folder.iter_mut().try_for_each(|folder| folder.add_front(&row))?;
                if self.keep {
                    self.fronts.add(&row)?;
                }
            }
        }
        if is_frame {
            let values = simulation.values(self.columns)?;
            self.in_folder((simulation, &values), |folder, simulation| {
                folder.add_frame(simulation, &values)
            })?;
            if !self.keep {
                return Ok(Some(values));
            }
            self.frames.push(Frame { time: simulation.time(), values });
        }
        Ok(None)
    }

    fn read_gauges(&mut self, simulation: &mut AnySimulation) -> Result<(), Error> {
        let (time, dimensions, mut outcome) = (simulation.time(), simulation.axes().len(), Ok(()));
        for gauge in &mut self.gauges {
            // All ranks take part in each sample, even after one has failed to keep it.
            let state = simulation.sample(self.columns, gauge.point())?;
            outcome = outcome.and_then(|()| {
                let place = &gauge.point()[..dimensions];
                self.folder.iter_mut().try_for_each(|folder| folder.add_reading(time, place, &state))?;
                if self.keep { gauge.add(time, &state) } else { Ok(()) }
            });
        }
        Error::agreed(&simulation.ranks(), outcome)
    }

    /// Saves what a run has reached when `cause` ends it, and gives the error to report.
    pub(super) fn stop(&mut self, simulation: &mut AnySimulation, cause: Error) -> Error {
        match self.in_folder((simulation, &[]), |folder, simulation| folder.stop(simulation).map(Some)) {
            Ok(Some(held)) if cause.kind() == ErrorKind::Interrupted => {
                Error::new(cause.kind(), format!("{cause}; {held}"))
            }
            saved => saved.err().unwrap_or(cause),
        }
    }
}
