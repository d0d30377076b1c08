//! Calls the author's own C.

/// # Safety
///
/// `address` is what a [`Linker`](divisi_compiler::external::Linker) gave, and `cells` has room for that function's
/// value and then holds its arguments.
pub(crate) unsafe fn call<R>(address: usize, cells: *mut R) {
    let code = std::ptr::with_exposed_provenance::<()>(address);
    // SAFETY: the linker's promise and the caller's.
    unsafe { std::mem::transmute::<*const (), unsafe extern "C" fn(*mut R)>(code)(cells) }
}
