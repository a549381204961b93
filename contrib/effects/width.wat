;; wasm.width: an effect in WebAssembly, and the example for docs/plugins.md.
;; To start your own, copy it to ~/.local/share/eqd/effects/NAME.wat.
(module
  ;; One page of 64 KiB: the description at 16, and up to eight rows of samples from 1024.
  (memory (export "memory") 1)
  (data (i32.const 16)
    "{\"abi\": 1, \"summary\": \"Narrow or widen the stereo image of the first two channels.\", \"params\": {"
    "\"amount\": {\"default\": 1, \"low\": 0, \"high\": 2, \"help\": \"0 is mono, 1 unchanged, 2 twice as wide\"}"
    "}}\00")

  (global $amount (mut f32) (f32.const 1))
  (global $row_bytes (mut i32) (i32.const 0))

  (func (export "eqd_describe") (result i32)
    (i32.const 16))

  ;; There is one parameter, so the index is always 0.
  (func (export "eqd_set") (param $index i32) (param $value f32)
    (global.set $amount (local.get $value)))

  (func (export "eqd_prepare") (param $rate i32) (param $channels i32) (param $max_frames i32) (result i32)
    (if (i32.lt_u (local.get $channels) (i32.const 2))
      (then (return (i32.const 0))))
    (global.set $row_bytes (i32.mul (local.get $max_frames) (i32.const 4)))
    (i32.const 1024))

  (func (export "eqd_process") (param $frames i32)
    (local $left i32) (local $right i32) (local $mid f32) (local $side f32)
    (local.set $left (i32.const 1024))
    (loop $each_frame
      (local.set $right (i32.add (local.get $left) (global.get $row_bytes)))
      (local.set $mid (f32.mul (f32.add (f32.load (local.get $left)) (f32.load (local.get $right))) (f32.const 0.5)))
      (local.set $side (f32.mul (f32.sub (f32.load (local.get $left)) (local.get $mid)) (global.get $amount)))
      (f32.store (local.get $left) (f32.add (local.get $mid) (local.get $side)))
      (f32.store (local.get $right) (f32.sub (local.get $mid) (local.get $side)))
      (local.set $left (i32.add (local.get $left) (i32.const 4)))
      (br_if $each_frame (local.tee $frames (i32.sub (local.get $frames) (i32.const 1)))))))
