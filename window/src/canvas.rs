//! Paints egui's shapes with OpenGL.

use std::sync::Arc;

use baseview::gl::GlContext;
use baseview::{HandlerError, WindowContext};
use egui::{Context, FullOutput, TexturesDelta};
use egui_glow::{Painter, glow};

pub struct Canvas {
    gl: GlContext,
    painter: Painter,
    /// The changes that the painter has yet to get.
    textures: TexturesDelta,
}

impl Canvas {
    pub fn new(window: &WindowContext) -> Result<Canvas, HandlerError> {
        let gl = window.gl_context().ok_or_else(|| HandlerError::from_boxed("OpenGL is not available".into()))?;
        let painter = while_current(&gl, || {
            // SAFETY: the context is current, and these are its own functions.
            let functions = unsafe { glow::Context::from_loader_function_cstr(|name| gl.get_proc_address(name)) };
            Painter::new(Arc::new(functions), "", None, false)
        })??;
        Ok(Canvas { gl, painter, textures: TexturesDelta::default() })
    }

    pub fn max_texture_side(&self) -> usize {
        self.painter.max_texture_side()
    }

    /// Keeps what later frames need of one that is not painted.
    pub fn skip(&mut self, output: &mut FullOutput) {
        self.textures.append(std::mem::take(&mut output.textures_delta));
    }

    pub fn paint(&mut self, context: &Context, pixels: [u32; 2], output: &mut FullOutput) -> Result<(), HandlerError> {
        self.skip(output);
        let triangles = context.tessellate(std::mem::take(&mut output.shapes), output.pixels_per_point);
        Ok(while_current(&self.gl, || {
            self.painter.clear(pixels, [0.0, 0.0, 0.0, 1.0]);
            self.painter.paint_and_update_textures(pixels, output.pixels_per_point, &triangles, &mut self.textures);
            self.gl.swap_buffers()
        })??)
    }
}

impl Drop for Canvas {
    fn drop(&mut self) {
        self.textures.clear();
        // If the window has gone already, the painter's objects go with the context.
        let _ = while_current(&self.gl, || self.painter.destroy());
    }
}

/// A host and its other plugins may have contexts on the same thread, so ours is never left current.
fn while_current<T>(gl: &GlContext, work: impl FnOnce() -> T) -> Result<T, baseview::Error> {
    // SAFETY: a `GlContext` cannot leave its window's thread, so it is current on no other.
    unsafe { gl.make_current()? };
    let result = work();
    // SAFETY: as above, and nothing calls OpenGL until the context is current again.
    unsafe { gl.make_not_current()? };
    Ok(result)
}
