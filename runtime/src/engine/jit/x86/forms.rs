//! The table of vector instructions.

use iced_x86::Code::{self, *};
use iced_x86::Mnemonic;

use super::opcode::Shape::{self, *};

/// An instruction at every vector size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form {
    /// For each variant, the VEX and EVEX codes at the least size. Those of the greater sizes follow them.
    codes: &'static [(Code, Code)],
    least: u8,
    pub shape: Shape,
    /// The bytes that EVEX can broadcast from memory, or 0.
    pub element: u8,
    /// Whether it works on one lane.
    pub scalar: bool,
    /// In cycles, on recent Intel cores.
    pub latency: u8,
}

impl std::hash::Hash for Form {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.codes[0].hash(state);
    }
}

/// For single and double cells.
pub type Cells = [Form; 2];
/// For vectors of singles and of doubles, and then for one of each.
pub type Reals = [Form; 4];

const fn form(codes: &'static [(Code, Code)], shape: Shape, element: u8, latency: u8) -> Form {
    Form { codes, least: 16, shape, element, scalar: false, latency }
}

impl Form {
    const fn scalar(self) -> Form {
        Form { scalar: true, ..self }
    }

    const fn starting_at(self, least: u8) -> Form {
        Form { least, ..self }
    }

    /// Whether it runs in the unit for integers. Their names begin with `vp`, and so do those of shuffles.
    pub fn is_integer(&self) -> bool {
        (Mnemonic::Vpabsb..=Mnemonic::Vpxorq).contains(&self.codes[0].0.mnemonic())
    }

    /// The code for vectors of `size` bytes: the shorter VEX one, unless EVEX is needed or there is no other.
    pub fn code(&self, variant: u8, size: u8, needs_evex: bool) -> Code {
        let (vex, evex) = self.codes[usize::from(variant)];
        let first = if needs_evex || size == 64 || vex == INVALID { evex } else { vex };
        let code = Code::try_from(first as usize + (size / self.least).ilog2() as usize).unwrap_or(INVALID);
        debug_assert_eq!(code.mnemonic(), first.mnemonic());
        code
    }
}

pub const LOAD: Form = form(&[(VEX_Vmovups_xmm_xmmm128, EVEX_Vmovups_xmm_k1z_xmmm128)], Unary, 0, 0);
pub const LOAD_SINGLE: Form = form(&[(VEX_Vbroadcastss_xmm_m32, EVEX_Vbroadcastss_xmm_k1z_xmmm32)], Unary, 0, 0);
pub const LOAD_DOUBLE: Form =
    form(&[(VEX_Vbroadcastsd_ymm_m64, EVEX_Vbroadcastsd_ymm_k1z_xmmm64)], Unary, 0, 0).starting_at(32);
pub const LOAD_DOUBLE_TWICE: Form = form(&[(VEX_Vmovddup_xmm_xmmm64, EVEX_Vmovddup_xmm_k1z_xmmm64)], Unary, 0, 0);
pub const STORE: Form = form(&[(VEX_Vmovups_xmmm128_xmm, EVEX_Vmovups_xmmm128_k1z_xmm)], Unary, 0, 0);
pub const STORE_SINGLE: Form = form(&[(VEX_Vmovss_m32_xmm, EVEX_Vmovss_m32_k1_xmm)], Unary, 0, 0);
pub const STORE_DOUBLE: Form = form(&[(VEX_Vmovsd_m64_xmm, EVEX_Vmovsd_m64_k1_xmm)], Unary, 0, 0);
pub const TO_SCALAR: Form = form(&[(VEX_Vmovd_rm32_xmm, EVEX_Vmovd_rm32_xmm)], InRegister, 0, 3);
pub const TO_WIDE_SCALAR: Form = form(&[(VEX_Vmovq_rm64_xmm, EVEX_Vmovq_rm64_xmm)], InRegister, 0, 3);
pub const FROM_SCALAR: Form = form(&[(VEX_Vmovd_xmm_rm32, EVEX_Vmovd_xmm_rm32)], InRegister, 0, 3);
pub const GATHER: Cells = [
    form(&[(VEX_Vgatherdps_xmm_vm32x_xmm, EVEX_Vgatherdps_xmm_k1_vm32x)], InRegister, 0, 26),
    form(&[(VEX_Vgatherqpd_xmm_vm64x_xmm, EVEX_Vgatherqpd_xmm_k1_vm64x)], InRegister, 0, 26),
];

pub const ADD: Reals = [
    form(&[(VEX_Vaddps_xmm_xmm_xmmm128, EVEX_Vaddps_xmm_k1z_xmm_xmmm128b32)], Commutative, 4, 3),
    form(&[(VEX_Vaddpd_xmm_xmm_xmmm128, EVEX_Vaddpd_xmm_k1z_xmm_xmmm128b64)], Commutative, 8, 3),
    form(&[(VEX_Vaddss_xmm_xmm_xmmm32, EVEX_Vaddss_xmm_k1z_xmm_xmmm32_er)], Commutative, 4, 3).scalar(),
    form(&[(VEX_Vaddsd_xmm_xmm_xmmm64, EVEX_Vaddsd_xmm_k1z_xmm_xmmm64_er)], Commutative, 8, 3).scalar(),
];
pub const SUB: Reals = [
    form(&[(VEX_Vsubps_xmm_xmm_xmmm128, EVEX_Vsubps_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 3),
    form(&[(VEX_Vsubpd_xmm_xmm_xmmm128, EVEX_Vsubpd_xmm_k1z_xmm_xmmm128b64)], Binary, 8, 3),
    form(&[(VEX_Vsubss_xmm_xmm_xmmm32, EVEX_Vsubss_xmm_k1z_xmm_xmmm32_er)], Binary, 4, 3).scalar(),
    form(&[(VEX_Vsubsd_xmm_xmm_xmmm64, EVEX_Vsubsd_xmm_k1z_xmm_xmmm64_er)], Binary, 8, 3).scalar(),
];
pub const MUL: Reals = [
    form(&[(VEX_Vmulps_xmm_xmm_xmmm128, EVEX_Vmulps_xmm_k1z_xmm_xmmm128b32)], Commutative, 4, 4),
    form(&[(VEX_Vmulpd_xmm_xmm_xmmm128, EVEX_Vmulpd_xmm_k1z_xmm_xmmm128b64)], Commutative, 8, 4),
    form(&[(VEX_Vmulss_xmm_xmm_xmmm32, EVEX_Vmulss_xmm_k1z_xmm_xmmm32_er)], Commutative, 4, 4).scalar(),
    form(&[(VEX_Vmulsd_xmm_xmm_xmmm64, EVEX_Vmulsd_xmm_k1z_xmm_xmmm64_er)], Commutative, 8, 4).scalar(),
];
pub const DIV: Reals = [
    form(&[(VEX_Vdivps_xmm_xmm_xmmm128, EVEX_Vdivps_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 14),
    form(&[(VEX_Vdivpd_xmm_xmm_xmmm128, EVEX_Vdivpd_xmm_k1z_xmm_xmmm128b64)], Binary, 8, 14),
    form(&[(VEX_Vdivss_xmm_xmm_xmmm32, EVEX_Vdivss_xmm_k1z_xmm_xmmm32_er)], Binary, 4, 14).scalar(),
    form(&[(VEX_Vdivsd_xmm_xmm_xmmm64, EVEX_Vdivsd_xmm_k1z_xmm_xmmm64_er)], Binary, 8, 14).scalar(),
];
pub const MIN: Reals = [
    form(&[(VEX_Vminps_xmm_xmm_xmmm128, EVEX_Vminps_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 4),
    form(&[(VEX_Vminpd_xmm_xmm_xmmm128, EVEX_Vminpd_xmm_k1z_xmm_xmmm128b64)], Binary, 8, 4),
    form(&[(VEX_Vminss_xmm_xmm_xmmm32, EVEX_Vminss_xmm_k1z_xmm_xmmm32_sae)], Binary, 4, 4).scalar(),
    form(&[(VEX_Vminsd_xmm_xmm_xmmm64, EVEX_Vminsd_xmm_k1z_xmm_xmmm64_sae)], Binary, 8, 4).scalar(),
];
pub const MAX: Reals = [
    form(&[(VEX_Vmaxps_xmm_xmm_xmmm128, EVEX_Vmaxps_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 4),
    form(&[(VEX_Vmaxpd_xmm_xmm_xmmm128, EVEX_Vmaxpd_xmm_k1z_xmm_xmmm128b64)], Binary, 8, 4),
    form(&[(VEX_Vmaxss_xmm_xmm_xmmm32, EVEX_Vmaxss_xmm_k1z_xmm_xmmm32_sae)], Binary, 4, 4).scalar(),
    form(&[(VEX_Vmaxsd_xmm_xmm_xmmm64, EVEX_Vmaxsd_xmm_k1z_xmm_xmmm64_sae)], Binary, 8, 4).scalar(),
];
pub const COMPARE: Reals = [
    form(&[(VEX_Vcmpps_xmm_xmm_xmmm128_imm8, EVEX_Vcmpps_kr_k1_xmm_xmmm128b32_imm8)], Binary, 4, 3),
    form(&[(VEX_Vcmppd_xmm_xmm_xmmm128_imm8, EVEX_Vcmppd_kr_k1_xmm_xmmm128b64_imm8)], Binary, 8, 3),
    form(&[(VEX_Vcmpss_xmm_xmm_xmmm32_imm8, EVEX_Vcmpss_kr_k1_xmm_xmmm32_imm8_sae)], Binary, 4, 3).scalar(),
    form(&[(VEX_Vcmpsd_xmm_xmm_xmmm64_imm8, EVEX_Vcmpsd_kr_k1_xmm_xmmm64_imm8_sae)], Binary, 8, 3).scalar(),
];
pub const MUL_ADD: Reals = [
    form(
        &[
            (VEX_Vfmadd213ps_xmm_xmm_xmmm128, EVEX_Vfmadd213ps_xmm_k1z_xmm_xmmm128b32),
            (VEX_Vfmadd132ps_xmm_xmm_xmmm128, EVEX_Vfmadd132ps_xmm_k1z_xmm_xmmm128b32),
            (VEX_Vfmadd231ps_xmm_xmm_xmmm128, EVEX_Vfmadd231ps_xmm_k1z_xmm_xmmm128b32),
        ],
        Fused,
        4,
        4,
    ),
    form(
        &[
            (VEX_Vfmadd213pd_xmm_xmm_xmmm128, EVEX_Vfmadd213pd_xmm_k1z_xmm_xmmm128b64),
            (VEX_Vfmadd132pd_xmm_xmm_xmmm128, EVEX_Vfmadd132pd_xmm_k1z_xmm_xmmm128b64),
            (VEX_Vfmadd231pd_xmm_xmm_xmmm128, EVEX_Vfmadd231pd_xmm_k1z_xmm_xmmm128b64),
        ],
        Fused,
        8,
        4,
    ),
    form(
        &[
            (VEX_Vfmadd213ss_xmm_xmm_xmmm32, EVEX_Vfmadd213ss_xmm_k1z_xmm_xmmm32_er),
            (VEX_Vfmadd132ss_xmm_xmm_xmmm32, EVEX_Vfmadd132ss_xmm_k1z_xmm_xmmm32_er),
            (VEX_Vfmadd231ss_xmm_xmm_xmmm32, EVEX_Vfmadd231ss_xmm_k1z_xmm_xmmm32_er),
        ],
        Fused,
        4,
        4,
    )
    .scalar(),
    form(
        &[
            (VEX_Vfmadd213sd_xmm_xmm_xmmm64, EVEX_Vfmadd213sd_xmm_k1z_xmm_xmmm64_er),
            (VEX_Vfmadd132sd_xmm_xmm_xmmm64, EVEX_Vfmadd132sd_xmm_k1z_xmm_xmmm64_er),
            (VEX_Vfmadd231sd_xmm_xmm_xmmm64, EVEX_Vfmadd231sd_xmm_k1z_xmm_xmmm64_er),
        ],
        Fused,
        8,
        4,
    )
    .scalar(),
];
pub const MUL_SUB: Reals = [
    form(
        &[
            (VEX_Vfmsub213ps_xmm_xmm_xmmm128, EVEX_Vfmsub213ps_xmm_k1z_xmm_xmmm128b32),
            (VEX_Vfmsub132ps_xmm_xmm_xmmm128, EVEX_Vfmsub132ps_xmm_k1z_xmm_xmmm128b32),
            (VEX_Vfmsub231ps_xmm_xmm_xmmm128, EVEX_Vfmsub231ps_xmm_k1z_xmm_xmmm128b32),
        ],
        Fused,
        4,
        4,
    ),
    form(
        &[
            (VEX_Vfmsub213pd_xmm_xmm_xmmm128, EVEX_Vfmsub213pd_xmm_k1z_xmm_xmmm128b64),
            (VEX_Vfmsub132pd_xmm_xmm_xmmm128, EVEX_Vfmsub132pd_xmm_k1z_xmm_xmmm128b64),
            (VEX_Vfmsub231pd_xmm_xmm_xmmm128, EVEX_Vfmsub231pd_xmm_k1z_xmm_xmmm128b64),
        ],
        Fused,
        8,
        4,
    ),
    form(
        &[
            (VEX_Vfmsub213ss_xmm_xmm_xmmm32, EVEX_Vfmsub213ss_xmm_k1z_xmm_xmmm32_er),
            (VEX_Vfmsub132ss_xmm_xmm_xmmm32, EVEX_Vfmsub132ss_xmm_k1z_xmm_xmmm32_er),
            (VEX_Vfmsub231ss_xmm_xmm_xmmm32, EVEX_Vfmsub231ss_xmm_k1z_xmm_xmmm32_er),
        ],
        Fused,
        4,
        4,
    )
    .scalar(),
    form(
        &[
            (VEX_Vfmsub213sd_xmm_xmm_xmmm64, EVEX_Vfmsub213sd_xmm_k1z_xmm_xmmm64_er),
            (VEX_Vfmsub132sd_xmm_xmm_xmmm64, EVEX_Vfmsub132sd_xmm_k1z_xmm_xmmm64_er),
            (VEX_Vfmsub231sd_xmm_xmm_xmmm64, EVEX_Vfmsub231sd_xmm_k1z_xmm_xmmm64_er),
        ],
        Fused,
        8,
        4,
    )
    .scalar(),
];
pub const NEG_MUL_ADD: Reals = [
    form(
        &[
            (VEX_Vfnmadd213ps_xmm_xmm_xmmm128, EVEX_Vfnmadd213ps_xmm_k1z_xmm_xmmm128b32),
            (VEX_Vfnmadd132ps_xmm_xmm_xmmm128, EVEX_Vfnmadd132ps_xmm_k1z_xmm_xmmm128b32),
            (VEX_Vfnmadd231ps_xmm_xmm_xmmm128, EVEX_Vfnmadd231ps_xmm_k1z_xmm_xmmm128b32),
        ],
        Fused,
        4,
        4,
    ),
    form(
        &[
            (VEX_Vfnmadd213pd_xmm_xmm_xmmm128, EVEX_Vfnmadd213pd_xmm_k1z_xmm_xmmm128b64),
            (VEX_Vfnmadd132pd_xmm_xmm_xmmm128, EVEX_Vfnmadd132pd_xmm_k1z_xmm_xmmm128b64),
            (VEX_Vfnmadd231pd_xmm_xmm_xmmm128, EVEX_Vfnmadd231pd_xmm_k1z_xmm_xmmm128b64),
        ],
        Fused,
        8,
        4,
    ),
    form(
        &[
            (VEX_Vfnmadd213ss_xmm_xmm_xmmm32, EVEX_Vfnmadd213ss_xmm_k1z_xmm_xmmm32_er),
            (VEX_Vfnmadd132ss_xmm_xmm_xmmm32, EVEX_Vfnmadd132ss_xmm_k1z_xmm_xmmm32_er),
            (VEX_Vfnmadd231ss_xmm_xmm_xmmm32, EVEX_Vfnmadd231ss_xmm_k1z_xmm_xmmm32_er),
        ],
        Fused,
        4,
        4,
    )
    .scalar(),
    form(
        &[
            (VEX_Vfnmadd213sd_xmm_xmm_xmmm64, EVEX_Vfnmadd213sd_xmm_k1z_xmm_xmmm64_er),
            (VEX_Vfnmadd132sd_xmm_xmm_xmmm64, EVEX_Vfnmadd132sd_xmm_k1z_xmm_xmmm64_er),
            (VEX_Vfnmadd231sd_xmm_xmm_xmmm64, EVEX_Vfnmadd231sd_xmm_k1z_xmm_xmmm64_er),
        ],
        Fused,
        8,
        4,
    )
    .scalar(),
];

pub const SQRT: Cells = [
    form(&[(VEX_Vsqrtps_xmm_xmmm128, EVEX_Vsqrtps_xmm_k1z_xmmm128b32)], Unary, 4, 16),
    form(&[(VEX_Vsqrtpd_xmm_xmmm128, EVEX_Vsqrtpd_xmm_k1z_xmmm128b64)], Unary, 8, 16),
];
pub const ROUND: Cells = [
    form(&[(VEX_Vroundps_xmm_xmmm128_imm8, EVEX_Vrndscaleps_xmm_k1z_xmmm128b32_imm8)], Unary, 4, 8),
    form(&[(VEX_Vroundpd_xmm_xmmm128_imm8, EVEX_Vrndscalepd_xmm_k1z_xmmm128b64_imm8)], Unary, 8, 8),
];
pub const REDUCE: Cells = [
    form(&[(INVALID, EVEX_Vreduceps_xmm_k1z_xmmm128b32_imm8)], Unary, 4, 4),
    form(&[(INVALID, EVEX_Vreducepd_xmm_k1z_xmmm128b64_imm8)], Unary, 8, 4),
];
pub const CLASSIFY: Reals = [
    form(&[(INVALID, EVEX_Vfpclassps_kr_k1_xmmm128b32_imm8)], Unary, 4, 3),
    form(&[(INVALID, EVEX_Vfpclasspd_kr_k1_xmmm128b64_imm8)], Unary, 8, 3),
    form(&[(INVALID, EVEX_Vfpclassss_kr_k1_xmmm32_imm8)], Unary, 4, 3).scalar(),
    form(&[(INVALID, EVEX_Vfpclasssd_kr_k1_xmmm64_imm8)], Unary, 8, 3).scalar(),
];
pub const SCALE: Cells = [
    form(&[(INVALID, EVEX_Vscalefps_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 4),
    form(&[(INVALID, EVEX_Vscalefpd_xmm_k1z_xmm_xmmm128b64)], Binary, 8, 4),
];
pub const EXPONENT: Cells = [
    form(&[(INVALID, EVEX_Vgetexpps_xmm_k1z_xmmm128b32)], Unary, 4, 4),
    form(&[(INVALID, EVEX_Vgetexppd_xmm_k1z_xmmm128b64)], Unary, 8, 4),
];
pub const MANTISSA: Cells = [
    form(&[(INVALID, EVEX_Vgetmantps_xmm_k1z_xmmm128b32_imm8)], Unary, 4, 4),
    form(&[(INVALID, EVEX_Vgetmantpd_xmm_k1z_xmmm128b64_imm8)], Unary, 8, 4),
];
pub const AND: Cells = [
    form(&[(VEX_Vpand_xmm_xmm_xmmm128, EVEX_Vpandd_xmm_k1z_xmm_xmmm128b32)], Commutative, 4, 1),
    form(&[(VEX_Vpand_xmm_xmm_xmmm128, EVEX_Vpandq_xmm_k1z_xmm_xmmm128b64)], Commutative, 8, 1),
];
pub const AND_NOT: Cells = [
    form(&[(VEX_Vpandn_xmm_xmm_xmmm128, EVEX_Vpandnd_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 1),
    form(&[(VEX_Vpandn_xmm_xmm_xmmm128, EVEX_Vpandnq_xmm_k1z_xmm_xmmm128b64)], Binary, 8, 1),
];
pub const OR: Cells = [
    form(&[(VEX_Vpor_xmm_xmm_xmmm128, EVEX_Vpord_xmm_k1z_xmm_xmmm128b32)], Commutative, 4, 1),
    form(&[(VEX_Vpor_xmm_xmm_xmmm128, EVEX_Vporq_xmm_k1z_xmm_xmmm128b64)], Commutative, 8, 1),
];
pub const XOR: Cells = [
    form(&[(VEX_Vpxor_xmm_xmm_xmmm128, EVEX_Vpxord_xmm_k1z_xmm_xmmm128b32)], Commutative, 4, 1),
    form(&[(VEX_Vpxor_xmm_xmm_xmmm128, EVEX_Vpxorq_xmm_k1z_xmm_xmmm128b64)], Commutative, 8, 1),
];
pub const TERNARY: Cells = [
    form(&[(INVALID, EVEX_Vpternlogd_xmm_k1z_xmm_xmmm128b32_imm8)], Ternary, 4, 1),
    form(&[(INVALID, EVEX_Vpternlogq_xmm_k1z_xmm_xmmm128b64_imm8)], Ternary, 8, 1),
];
pub const INT_ADD: Cells = [
    form(&[(VEX_Vpaddd_xmm_xmm_xmmm128, EVEX_Vpaddd_xmm_k1z_xmm_xmmm128b32)], Commutative, 4, 1),
    form(&[(VEX_Vpaddq_xmm_xmm_xmmm128, EVEX_Vpaddq_xmm_k1z_xmm_xmmm128b64)], Commutative, 8, 1),
];
pub const INT_SUB: Cells = [
    form(&[(VEX_Vpsubd_xmm_xmm_xmmm128, EVEX_Vpsubd_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 1),
    form(&[(VEX_Vpsubq_xmm_xmm_xmmm128, EVEX_Vpsubq_xmm_k1z_xmm_xmmm128b64)], Binary, 8, 1),
];
pub const SHIFT_LEFT: Cells = [
    form(&[(VEX_Vpslld_xmm_xmm_imm8, EVEX_Vpslld_xmm_k1z_xmmm128b32_imm8)], InRegister, 4, 1),
    form(&[(VEX_Vpsllq_xmm_xmm_imm8, EVEX_Vpsllq_xmm_k1z_xmmm128b64_imm8)], InRegister, 8, 1),
];
pub const SHIFT_RIGHT: Cells = [
    form(&[(VEX_Vpsrld_xmm_xmm_imm8, EVEX_Vpsrld_xmm_k1z_xmmm128b32_imm8)], InRegister, 4, 1),
    form(&[(VEX_Vpsrlq_xmm_xmm_imm8, EVEX_Vpsrlq_xmm_k1z_xmmm128b64_imm8)], InRegister, 8, 1),
];
pub const INT_EQUAL: Cells = [
    form(&[(VEX_Vpcmpeqd_xmm_xmm_xmmm128, EVEX_Vpcmpeqd_kr_k1_xmm_xmmm128b32)], Commutative, 4, 3),
    form(&[(VEX_Vpcmpeqq_xmm_xmm_xmmm128, EVEX_Vpcmpeqq_kr_k1_xmm_xmmm128b64)], Commutative, 8, 3),
];
pub const ANY_BITS: Cells = [
    form(&[(INVALID, EVEX_Vptestmd_kr_k1_xmm_xmmm128b32)], Commutative, 4, 3),
    form(&[(INVALID, EVEX_Vptestmq_kr_k1_xmm_xmmm128b64)], Commutative, 8, 3),
];
pub const INT_GREATER: Cells = [
    form(&[(VEX_Vpcmpgtd_xmm_xmm_xmmm128, EVEX_Vpcmpgtd_kr_k1_xmm_xmmm128b32)], Binary, 4, 3),
    form(&[(VEX_Vpcmpgtq_xmm_xmm_xmmm128, EVEX_Vpcmpgtq_kr_k1_xmm_xmmm128b64)], Binary, 8, 3),
];
pub const BLEND_BY_MASK: Cells = [
    form(&[(INVALID, EVEX_Vblendmps_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 1),
    form(&[(INVALID, EVEX_Vblendmpd_xmm_k1z_xmm_xmmm128b64)], Binary, 8, 1),
];
pub const BLEND_BY_SIGN: Cells = [
    form(&[(VEX_Vblendvps_xmm_xmm_xmmm128_xmm, INVALID)], Blend, 4, 3),
    form(&[(VEX_Vblendvpd_xmm_xmm_xmmm128_xmm, INVALID)], Blend, 8, 3),
];
pub const MOVE: Cells = [
    form(&[(VEX_Vmovaps_xmm_xmmm128, EVEX_Vmovaps_xmm_k1z_xmmm128)], InRegister, 4, 1),
    form(&[(VEX_Vmovapd_xmm_xmmm128, EVEX_Vmovapd_xmm_k1z_xmmm128)], InRegister, 8, 1),
];

pub const SHIFT_SIGNED: Form =
    form(&[(VEX_Vpsrad_xmm_xmm_imm8, EVEX_Vpsrad_xmm_k1z_xmmm128b32_imm8)], InRegister, 4, 1);
pub const SHIFT_LEFT_BY: Form =
    form(&[(VEX_Vpsllvd_xmm_xmm_xmmm128, EVEX_Vpsllvd_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 1);
pub const SHIFT_SIGNED_BY: Form =
    form(&[(VEX_Vpsravd_xmm_xmm_xmmm128, EVEX_Vpsravd_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 1);
pub const INT_MUL: Form =
    form(&[(VEX_Vpmulld_xmm_xmm_xmmm128, EVEX_Vpmulld_xmm_k1z_xmm_xmmm128b32)], Commutative, 4, 10);
pub const WIDE_MUL: Form =
    form(&[(VEX_Vpmuludq_xmm_xmm_xmmm128, EVEX_Vpmuludq_xmm_k1z_xmm_xmmm128b64)], Commutative, 8, 5);
pub const INT_MIN: Form =
    form(&[(VEX_Vpminsd_xmm_xmm_xmmm128, EVEX_Vpminsd_xmm_k1z_xmm_xmmm128b32)], Commutative, 4, 1);
pub const INT_MAX: Form =
    form(&[(VEX_Vpmaxsd_xmm_xmm_xmmm128, EVEX_Vpmaxsd_xmm_k1z_xmm_xmmm128b32)], Commutative, 4, 1);
pub const UNSIGNED_MIN: Form =
    form(&[(VEX_Vpminud_xmm_xmm_xmmm128, EVEX_Vpminud_xmm_k1z_xmm_xmmm128b32)], Commutative, 4, 1);
pub const INT_ABS: Form = form(&[(VEX_Vpabsd_xmm_xmmm128, EVEX_Vpabsd_xmm_k1z_xmmm128b32)], Unary, 4, 1);
pub const TO_SINGLE: Form = form(&[(VEX_Vcvtdq2ps_xmm_xmmm128, EVEX_Vcvtdq2ps_xmm_k1z_xmmm128b32)], Unary, 4, 4);
pub const TRUNCATE: Form = form(&[(VEX_Vcvttps2dq_xmm_xmmm128, EVEX_Vcvttps2dq_xmm_k1z_xmmm128b32)], Unary, 4, 4);
pub const MASK_NOT: Form = form(&[(VEX_Knotw_kr_kr, INVALID)], InRegister, 0, 1);
pub const MASK_AND: Form = form(&[(VEX_Kandw_kr_kr_kr, INVALID)], InRegister, 0, 1);
pub const MASK_OR: Form = form(&[(VEX_Korw_kr_kr_kr, INVALID)], InRegister, 0, 1);
pub const MASK_XOR: Form = form(&[(VEX_Kxorw_kr_kr_kr, INVALID)], InRegister, 0, 1);

pub const PERMUTE_IN_BLOCKS: Form =
    form(&[(VEX_Vpshufd_xmm_xmmm128_imm8, EVEX_Vpshufd_xmm_k1z_xmmm128b32_imm8)], Unary, 4, 1);
pub const PERMUTE_EACH_BLOCK: Form =
    form(&[(VEX_Vpermilps_xmm_xmm_xmmm128, EVEX_Vpermilps_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 1);
pub const PERMUTE: Form =
    form(&[(VEX_Vpermps_ymm_ymm_ymmm256, EVEX_Vpermps_ymm_k1z_ymm_ymmm256b32)], Binary, 4, 3).starting_at(32);
pub const PERMUTE_PAIRS: Form = form(&[(VEX_Vpermpd_ymm_ymmm256_imm8, INVALID)], Unary, 0, 3).starting_at(32);
pub const PERMUTE_TWO: Cells = [
    form(
        &[(INVALID, EVEX_Vpermt2ps_xmm_k1z_xmm_xmmm128b32), (INVALID, EVEX_Vpermi2ps_xmm_k1z_xmm_xmmm128b32)],
        Lookup,
        4,
        3,
    ),
    form(
        &[(INVALID, EVEX_Vpermt2pd_xmm_k1z_xmm_xmmm128b64), (INVALID, EVEX_Vpermi2pd_xmm_k1z_xmm_xmmm128b64)],
        Lookup,
        8,
        3,
    ),
];
pub const BLEND: Form = form(&[(VEX_Vblendps_xmm_xmm_xmmm128_imm8, INVALID)], Binary, 0, 1);
pub const UNPACK_LOW: Form =
    form(&[(VEX_Vunpcklps_xmm_xmm_xmmm128, EVEX_Vunpcklps_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 1);
pub const UNPACK_HIGH: Form =
    form(&[(VEX_Vunpckhps_xmm_xmm_xmmm128, EVEX_Vunpckhps_xmm_k1z_xmm_xmmm128b32)], Binary, 4, 1);
pub const SHUFFLE_IN_BLOCKS: Form =
    form(&[(VEX_Vshufps_xmm_xmm_xmmm128_imm8, EVEX_Vshufps_xmm_k1z_xmm_xmmm128b32_imm8)], Binary, 4, 1);
pub const INSERT: Form =
    form(&[(VEX_Vinsertps_xmm_xmm_xmmm32_imm8, EVEX_Vinsertps_xmm_xmm_xmmm32_imm8)], InRegister, 0, 1);
pub const LOAD_HIGH_DOUBLE: Form = form(&[(VEX_Vmovhps_xmm_xmm_m64, INVALID)], Binary, 0, 1);
pub const INSERT_HALF: Form = form(&[(VEX_Vinsertf128_ymm_ymm_xmmm128_imm8, INVALID)], Binary, 0, 1).starting_at(32);
pub const ALIGN_IN_BLOCKS: Form =
    form(&[(VEX_Vpalignr_xmm_xmm_xmmm128_imm8, EVEX_Vpalignr_xmm_k1z_xmm_xmmm128_imm8)], Binary, 0, 1);
pub const ALIGN: Form = form(&[(INVALID, EVEX_Valignd_xmm_k1z_xmm_xmmm128b32_imm8)], Binary, 4, 3);
pub const SHUFFLE_HALVES: Form = form(&[(VEX_Vperm2f128_ymm_ymm_ymmm256_imm8, INVALID)], Binary, 0, 3).starting_at(32);
pub const SHUFFLE_BLOCKS: Form =
    form(&[(INVALID, EVEX_Vshuff32x4_ymm_k1z_ymm_ymmm256b32_imm8)], Binary, 4, 3).starting_at(32);
pub const BROADCAST: Cells = [
    form(&[(VEX_Vbroadcastss_xmm_xmm, EVEX_Vbroadcastss_xmm_k1z_xmmm32)], Broadcast, 0, 3),
    form(&[(VEX_Vbroadcastsd_ymm_xmm, EVEX_Vbroadcastsd_ymm_k1z_xmmm64)], Broadcast, 0, 3).starting_at(32),
];

/// The same logic as [`AND`], [`AND_NOT`], [`OR`] and [`XOR`], in the unit for reals.
pub const REAL_AND: Form = form(&[(VEX_Vandps_xmm_xmm_xmmm128, INVALID)], Commutative, 0, 1);
pub const REAL_AND_NOT: Form = form(&[(VEX_Vandnps_xmm_xmm_xmmm128, INVALID)], Binary, 0, 1);
pub const REAL_OR: Form = form(&[(VEX_Vorps_xmm_xmm_xmmm128, INVALID)], Commutative, 0, 1);
pub const REAL_XOR: Form = form(&[(VEX_Vxorps_xmm_xmm_xmmm128, INVALID)], Commutative, 0, 1);
