//! VST3's units, which are an export's groups.

use divisi_player::Parameter;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use super::shim::Shim;
use super::{answer, wide};

/// The paths of the groups, in order, so the root's is first. A unit's id is its index.
pub struct Units(Vec<String>);

impl Units {
    pub fn new(parameters: &[Parameter]) -> Units {
        let mut paths = vec![String::new()];
        for Parameter { group, .. } in parameters {
            paths.extend(group.match_indices('/').map(|(end, _)| group[..end].to_owned()).chain([group.clone()]));
        }
        paths.sort();
        paths.dedup();
        Units(paths)
    }

    pub fn id(&self, path: &str) -> UnitID {
        self.0.binary_search_by(|other| other.as_str().cmp(path)).map_or(kRootUnitId, |index| index as UnitID)
    }

    fn describe(&self, id: UnitID) -> Option<UnitInfo> {
        let path = self.0.get(usize::try_from(id).ok()?)?;
        let (parent, name) = path.rsplit_once('/').unwrap_or(("", path));
        let (parent, name) = if id == kRootUnitId { (kNoParentUnitId, "Root") } else { (self.id(parent), name) };
        Some(UnitInfo { id, parentUnitId: parent, name: wide(name), programListId: kNoProgramListId })
    }
}

impl IUnitInfoTrait for Shim {
    pass_on! { IUnitInfoTrait:
        getProgramListCount() -> int32 = 0;
        getProgramListInfo(index: int32, info: *mut ProgramListInfo);
        getProgramName(list: ProgramListID, index: int32, name: *mut String128);
        getProgramInfo(list: ProgramListID, index: int32, key: Vst::CString, text: *mut String128);
        hasProgramPitchNames(list: ProgramListID, index: int32);
        getProgramPitchName(list: ProgramListID, index: int32, pitch: int16, name: *mut String128);
        getSelectedUnit() -> UnitID = 0;
        selectUnit(unit: UnitID);
        getUnitByBus(media: MediaType, direction: BusDirection, bus: int32, channel: int32, unit: *mut UnitID);
        setUnitProgramData(list: int32, index: int32, stream: *mut IBStream);
    }

    unsafe fn getUnitCount(&self) -> int32 {
        self.units.0.len() as int32
    }

    unsafe fn getUnitInfo(&self, index: int32, place: *mut UnitInfo) -> tresult {
        // SAFETY: the host gives room for one.
        unsafe { answer(place, || self.units.describe(index)) }
    }
}
