/**
 * The memory, limits, queue families and formats of 28 real GPUs. The figures are from vulkan.gpuinfo.org (Sascha Willems
 * and contributors, CC BY 4.0), and each `source` names its report. They stand as reported, so some break the
 * specification and some lack a limit.
 */
import type { DeviceProfile } from "@heapwright/core"
import * as Amd from "./internal/gpus/amd.js"
import { withDetails } from "./internal/gpus/details.js"
import * as Intel from "./internal/gpus/intel.js"
import * as Layered from "./internal/gpus/layered.js"
import * as Mobile from "./internal/gpus/mobile.js"
import * as Nvidia from "./internal/gpus/nvidia.js"

/** A profile with its credit. `DeviceProfile.make` fills in a limit that the report lacks. */
export interface Profile extends DeviceProfile.Input {
  readonly name: string
  readonly deviceType: DeviceProfile.DeviceType
  readonly source: string
}

/** NVIDIA GeForce RTX 4090, `rtx-4090-rebar`. */
export const rtx4090Rebar: Profile = /* @__PURE__ */ withDetails(Nvidia.rtx4090Rebar, {
  name: "NVIDIA GeForce RTX 4090",
  deviceType: "discrete",
  memoryHeaps: [
    { size: 25314721792, flags: 1 },
    { size: 16722100224, flags: 0 }
  ],
  memoryTypes: [
    { propertyFlags: 0, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 6, heapIndex: 1 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 1024,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 4292870144
  },
  source: "vulkan.gpuinfo.org report 37281"
})

/** NVIDIA GeForce RTX 3080, `rtx-3080-no-rebar`. */
export const rtx3080NoRebar: Profile = /* @__PURE__ */ withDetails(Nvidia.rtx3080NoRebar, {
  name: "NVIDIA GeForce RTX 3080",
  deviceType: "discrete",
  memoryHeaps: [
    { size: 10541334528, flags: 1 },
    { size: 17154310144, flags: 0 },
    { size: 224395264, flags: 1 }
  ],
  memoryTypes: [
    { propertyFlags: 0, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 6, heapIndex: 1 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 2 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 1024,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 4292870144
  },
  source: "vulkan.gpuinfo.org report 38242"
})

/** NVIDIA RTX A6000, `rtx-a6000-rdma`. */
export const rtxA6000Rdma: Profile = /* @__PURE__ */ withDetails(Nvidia.rtxA6000Rdma, {
  name: "NVIDIA RTX A6000",
  deviceType: "discrete",
  memoryHeaps: [
    { size: 50930384896, flags: 1 },
    { size: 50817904640, flags: 0 },
    { size: 224395264, flags: 1 },
    { size: 33554432, flags: 1 }
  ],
  memoryTypes: [
    { propertyFlags: 0, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 6, heapIndex: 1 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 2 },
    { propertyFlags: 257, heapIndex: 3 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 1024,
    maxMemoryAllocationCount: 4096,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 4292870144
  },
  source: "vulkan.gpuinfo.org report 36554"
})

/** AMD Radeon RX 7900 XTX, `rx-7900-xtx-windows-rebar`. */
export const rx7900XtxWindowsRebar: Profile = /* @__PURE__ */ withDetails(Amd.rx7900XtxWindowsRebar, {
  name: "AMD Radeon RX 7900 XTX",
  deviceType: "discrete",
  memoryHeaps: [
    { size: 25288179712, flags: 0 },
    { size: 25753026560, flags: 3 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 6, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 1 },
    { propertyFlags: 14, heapIndex: 0 },
    { propertyFlags: 193, heapIndex: 1 },
    { propertyFlags: 198, heapIndex: 0 },
    { propertyFlags: 199, heapIndex: 1 },
    { propertyFlags: 206, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 6, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 1 },
    { propertyFlags: 14, heapIndex: 0 },
    { propertyFlags: 193, heapIndex: 1 },
    { propertyFlags: 198, heapIndex: 0 },
    { propertyFlags: 199, heapIndex: 1 },
    { propertyFlags: 206, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 128,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 2147483648
  },
  source: "vulkan.gpuinfo.org report 38837"
})

/** AMD Radeon RX 7900 XTX, `rx-7900-xtx-windows-no-rebar`. */
export const rx7900XtxWindowsNoRebar: Profile = /* @__PURE__ */ withDetails(Amd.rx7900XtxWindowsNoRebar, {
  name: "AMD Radeon RX 7900 XTX",
  deviceType: "discrete",
  memoryHeaps: [
    { size: 25484591104, flags: 3 },
    { size: 34161885184, flags: 0 },
    { size: 268435456, flags: 3 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 6, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 2 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 193, heapIndex: 0 },
    { propertyFlags: 198, heapIndex: 1 },
    { propertyFlags: 199, heapIndex: 2 },
    { propertyFlags: 206, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 6, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 2 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 193, heapIndex: 0 },
    { propertyFlags: 198, heapIndex: 1 },
    { propertyFlags: 199, heapIndex: 2 },
    { propertyFlags: 206, heapIndex: 1 }
  ],
  limits: {
    nonCoherentAtomSize: 128,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 2147483648
  },
  source: "vulkan.gpuinfo.org report 37566"
})

/** AMD Radeon RX 6800 XT (RADV NAVI21), `rx-6800-xt-radv`. */
export const rx6800XtRadv: Profile = /* @__PURE__ */ withDetails(Amd.rx6800XtRadv, {
  name: "AMD Radeon RX 6800 XT (RADV NAVI21)",
  deviceType: "discrete",
  memoryHeaps: [
    { size: 16911433728, flags: 1 },
    { size: 16784281600, flags: 0 },
    { size: 268435456, flags: 1 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 6, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 2 },
    { propertyFlags: 7, heapIndex: 2 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 193, heapIndex: 0 },
    { propertyFlags: 198, heapIndex: 1 },
    { propertyFlags: 199, heapIndex: 2 },
    { propertyFlags: 206, heapIndex: 1 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 4096,
    maxMemoryAllocationSize: 4294967292
  },
  source: "vulkan.gpuinfo.org report 38190"
})

/** AMD Custom GPU 0405 (RADV VANGOGH), `steam-deck-radv`. */
export const steamDeckRadv: Profile = /* @__PURE__ */ withDetails(Amd.steamDeckRadv, {
  name: "AMD Custom GPU 0405 (RADV VANGOGH)",
  deviceType: "integrated",
  memoryHeaps: [
    { size: 3198853120, flags: 0 },
    { size: 6397714432, flags: 1 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 6, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 1 },
    { propertyFlags: 14, heapIndex: 0 },
    { propertyFlags: 14, heapIndex: 0 },
    { propertyFlags: 193, heapIndex: 1 },
    { propertyFlags: 198, heapIndex: 0 },
    { propertyFlags: 199, heapIndex: 1 },
    { propertyFlags: 206, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 4096,
    maxMemoryAllocationSize: 4294967292
  },
  source: "vulkan.gpuinfo.org report 29302"
})

/** AMD Radeon 780M Graphics, `radeon-780m-windows`. */
export const radeon780mWindows: Profile = /* @__PURE__ */ withDetails(Amd.radeon780mWindows, {
  name: "AMD Radeon 780M Graphics",
  deviceType: "integrated",
  memoryHeaps: [
    { size: 2808217600, flags: 0 },
    { size: 5616435200, flags: 3 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 6, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 1 },
    { propertyFlags: 14, heapIndex: 0 },
    { propertyFlags: 193, heapIndex: 1 },
    { propertyFlags: 198, heapIndex: 0 },
    { propertyFlags: 199, heapIndex: 1 },
    { propertyFlags: 206, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 6, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 1 },
    { propertyFlags: 14, heapIndex: 0 },
    { propertyFlags: 193, heapIndex: 1 },
    { propertyFlags: 198, heapIndex: 0 },
    { propertyFlags: 199, heapIndex: 1 },
    { propertyFlags: 206, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 128,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 2147483648
  },
  source: "vulkan.gpuinfo.org report 38789"
})

/** Intel(R) Arc(TM) A770 Graphics, `arc-a770-windows`. */
export const arcA770Windows: Profile = /* @__PURE__ */ withDetails(Intel.arcA770Windows, {
  name: "Intel(R) Arc(TM) A770 Graphics",
  deviceType: "discrete",
  memoryHeaps: [
    { size: 17045651456, flags: 1 },
    { size: 4183705600, flags: 0 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 6, heapIndex: 1 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 1,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 1281508,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 4294901760
  },
  source: "vulkan.gpuinfo.org report 38607"
})

/** Intel(R) Arc(tm) A770 Graphics (DG2), `arc-a770-mesa`. */
export const arcA770Mesa: Profile = /* @__PURE__ */ withDetails(Intel.arcA770Mesa, {
  name: "Intel(R) Arc(tm) A770 Graphics (DG2)",
  deviceType: "discrete",
  memoryHeaps: [
    { size: 17079205888, flags: 1 },
    { size: 33581803520, flags: 0 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 4096,
    maxMemoryAllocationSize: 33581803520
  },
  source: "vulkan.gpuinfo.org report 38444"
})

/** Intel(R) Arc(tm) Graphics (MTL), `intel-meteor-lake-mesa`. */
export const intelMeteorLakeMesa: Profile = /* @__PURE__ */ withDetails(Intel.intelMeteorLakeMesa, {
  name: "Intel(R) Arc(tm) Graphics (MTL)",
  deviceType: "integrated",
  memoryHeaps: [{ size: 16561168384, flags: 1 }],
  memoryTypes: [
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 11, heapIndex: 0 },
    { propertyFlags: 33, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 11, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 4096,
    maxMemoryAllocationSize: 16561168384
  },
  source: "vulkan.gpuinfo.org report 38396"
})

/** Intel(R) HD Graphics (BYT), `intel-bay-trail-mesa`. */
export const intelBayTrailMesa: Profile = /* @__PURE__ */ withDetails(Intel.intelBayTrailMesa, {
  name: "Intel(R) HD Graphics (BYT)",
  deviceType: "integrated",
  memoryHeaps: [{ size: 1610612736, flags: 1 }],
  memoryTypes: [
    { propertyFlags: 11, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 4096,
    maxMemoryAllocationSize: 2147483648
  },
  source: "vulkan.gpuinfo.org report 38694"
})

/** Apple M1, `apple-m1`. */
export const appleM1: Profile = /* @__PURE__ */ withDetails(Layered.appleM1, {
  name: "Apple M1",
  deviceType: "integrated",
  memoryHeaps: [{ size: 17179869184, flags: 1 }],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 15, heapIndex: 0 },
    { propertyFlags: 11, heapIndex: 0 },
    { propertyFlags: 17, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 16,
    bufferImageGranularity: 16,
    maxMemoryAllocationCount: 1073741824,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 8589934592
  },
  source: "vulkan.gpuinfo.org report 38819"
})

/** Apple A17 Pro GPU, `apple-a17-pro-ios`. */
export const appleA17ProIos: Profile = /* @__PURE__ */ withDetails(Layered.appleA17ProIos, {
  name: "Apple A17 Pro GPU",
  deviceType: "integrated",
  memoryHeaps: [{ size: 8058339328, flags: 1 }],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 15, heapIndex: 0 },
    { propertyFlags: 17, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 16,
    bufferImageGranularity: 16,
    maxMemoryAllocationCount: 1073741824,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 4294967296
  },
  source: "vulkan.gpuinfo.org report 37062"
})

/** AMD Radeon R9 M370X, `r9-m370x-moltenvk`. */
export const r9M370xMoltenvk: Profile = /* @__PURE__ */ withDetails(Layered.r9M370xMoltenvk, {
  name: "AMD Radeon R9 M370X",
  deviceType: "discrete",
  memoryHeaps: [
    { size: 2147483648, flags: 1 },
    { size: 17179869184, flags: 0 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 11, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 256,
    bufferImageGranularity: 256,
    maxMemoryAllocationCount: 1073741824,
    minMemoryMapAlignment: 256,
    maxMemoryAllocationSize: 1610612736
  },
  source: "vulkan.gpuinfo.org report 38725"
})

/** Adreno (TM) 830, `adreno-830`. */
export const adreno830: Profile = /* @__PURE__ */ withDetails(Mobile.adreno830, {
  name: "Adreno (TM) 830",
  deviceType: "integrated",
  memoryHeaps: [
    { size: 15840362496, flags: 1 },
    { size: 4294963200, flags: 1 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 11, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 15, heapIndex: 0 },
    { propertyFlags: 33, heapIndex: 1 },
    { propertyFlags: 17, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 1,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 1073741824
  },
  source: "vulkan.gpuinfo.org report 38671"
})

/** Adreno (TM) 650, `adreno-650`. */
export const adreno650: Profile = /* @__PURE__ */ withDetails(Mobile.adreno650, {
  name: "Adreno (TM) 650",
  deviceType: "integrated",
  memoryHeaps: [
    { size: 7887159296, flags: 1 },
    { size: 268435456, flags: 1 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 11, heapIndex: 0 },
    { propertyFlags: 15, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 33, heapIndex: 1 }
  ],
  limits: {
    nonCoherentAtomSize: 1,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4096,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 1073741824
  },
  source: "vulkan.gpuinfo.org report 9734"
})

/** Mali-G720-Immortalis MC12, `mali-g720`. */
export const maliG720: Profile = /* @__PURE__ */ withDetails(Mobile.maliG720, {
  name: "Mali-G720-Immortalis MC12",
  deviceType: "integrated",
  memoryHeaps: [
    { size: 11832807424, flags: 1 },
    { size: 104857600, flags: 1 }
  ],
  memoryTypes: [
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 11, heapIndex: 0 },
    { propertyFlags: 17, heapIndex: 0 },
    { propertyFlags: 33, heapIndex: 1 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 16384,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 8589934592
  },
  source: "vulkan.gpuinfo.org report 37850"
})

/** Mali-G52 MC2, `mali-g52`. */
export const maliG52: Profile = /* @__PURE__ */ withDetails(Mobile.maliG52, {
  name: "Mali-G52 MC2",
  deviceType: "integrated",
  memoryHeaps: [{ size: 6020218880, flags: 1 }],
  memoryTypes: [
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 11, heapIndex: 0 },
    { propertyFlags: 17, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 4096,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 6020218880
  },
  source: "vulkan.gpuinfo.org report 38168"
})

/** PowerVR Rogue GE8300, `powervr-ge8300`. */
export const powervrGe8300: Profile = /* @__PURE__ */ withDetails(Mobile.powervrGe8300, {
  name: "PowerVR Rogue GE8300",
  deviceType: "integrated",
  memoryHeaps: [{ size: 3985678336, flags: 1 }],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 17, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 11, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 1,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 68719476736
  },
  source: "vulkan.gpuinfo.org report 38112"
})

/** V3D 7.1.7.0, `v3d-7-1`. */
export const v3d71: Profile = /* @__PURE__ */ withDetails(Mobile.v3d71, {
  name: "V3D 7.1.7.0",
  deviceType: "integrated",
  memoryHeaps: [{ size: 4294967296, flags: 1 }],
  memoryTypes: [{ propertyFlags: 7, heapIndex: 0 }],
  limits: {
    nonCoherentAtomSize: 256,
    bufferImageGranularity: 256,
    maxMemoryAllocationCount: 1048576,
    minMemoryMapAlignment: 4096,
    maxMemoryAllocationSize: 1073741824
  },
  source: "vulkan.gpuinfo.org report 38154"
})

/** VideoCore VI HW (V3D-620) - 4.3.18, `videocore-vi-broadcom`. */
export const videocoreViBroadcom: Profile = /* @__PURE__ */ withDetails(Mobile.videocoreViBroadcom, {
  name: "VideoCore VI HW (V3D-620) - 4.3.18",
  deviceType: "integrated",
  memoryHeaps: [{ size: 1342177280, flags: 1 }],
  memoryTypes: [
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 11, heapIndex: 0 },
    { propertyFlags: 17, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 256,
    bufferImageGranularity: 256,
    maxMemoryAllocationCount: 65536,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 1073741824
  },
  source: "vulkan.gpuinfo.org report 20076"
})

/** NVIDIA Tegra Xavier (nvgpu), `tegra-xavier`. */
export const tegraXavier: Profile = /* @__PURE__ */ withDetails(Nvidia.tegraXavier, {
  name: "NVIDIA Tegra Xavier (nvgpu)",
  deviceType: "integrated",
  memoryHeaps: [
    { size: 8149061631, flags: 1 },
    { size: 704643072, flags: 1 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 15, heapIndex: 0 },
    { propertyFlags: 33, heapIndex: 1 },
    { propertyFlags: 33, heapIndex: 1 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 1024,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 4292870144
  },
  source: "vulkan.gpuinfo.org report 9316"
})

/** NVIDIA Tegra K1, `tegra-k1-granularity-128k`. */
export const tegraK1Granularity128k: Profile = /* @__PURE__ */ withDetails(Nvidia.tegraK1Granularity128k, {
  name: "NVIDIA Tegra K1",
  deviceType: "integrated",
  memoryHeaps: [{ size: 1374060543, flags: 1 }],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 11, heapIndex: 0 }
  ],
  limits: {
    nonCoherentAtomSize: 64,
    bufferImageGranularity: 131072,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 64
  },
  source: "vulkan.gpuinfo.org report 2665"
})

/** SwiftShader Device (Subzero), `swiftshader`. */
export const swiftshader: Profile = /* @__PURE__ */ withDetails(Layered.swiftshader, {
  name: "SwiftShader Device (Subzero)",
  deviceType: "cpu",
  memoryHeaps: [{ size: 2147483648, flags: 1 }],
  memoryTypes: [{ propertyFlags: 15, heapIndex: 0 }],
  limits: {
    nonCoherentAtomSize: 256,
    bufferImageGranularity: 4096,
    maxMemoryAllocationCount: 4096,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 1073741824
  },
  source: "vulkan.gpuinfo.org report 38278"
})

/** Samsung Xclipse 940, `xclipse-940`. */
export const xclipse940: Profile = /* @__PURE__ */ withDetails(Amd.xclipse940, {
  name: "Samsung Xclipse 940",
  deviceType: "integrated",
  memoryHeaps: [
    { size: 5599395840, flags: 3 },
    { size: 67108864, flags: 1 }
  ],
  memoryTypes: [
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 15, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 33, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 7, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 15, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 33, heapIndex: 1 }
  ],
  limits: {
    nonCoherentAtomSize: 128,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4294967295,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 2147483648
  },
  source: "vulkan.gpuinfo.org report 38664"
})

/** Microsoft Direct3D12 (NVIDIA GeForce 840M), `dozen-geforce-840m`. */
export const dozenGeforce840m: Profile = /* @__PURE__ */ withDetails(Layered.dozenGeforce840m, {
  name: "Microsoft Direct3D12 (NVIDIA GeForce 840M)",
  deviceType: "discrete",
  memoryHeaps: [
    { size: 4250050560, flags: 0 },
    { size: 2098724864, flags: 1 }
  ],
  memoryTypes: [
    { propertyFlags: 0, heapIndex: 0 },
    { propertyFlags: 0, heapIndex: 0 },
    { propertyFlags: 0, heapIndex: 0 },
    { propertyFlags: 6, heapIndex: 0 },
    { propertyFlags: 6, heapIndex: 0 },
    { propertyFlags: 6, heapIndex: 0 },
    { propertyFlags: 14, heapIndex: 0 },
    { propertyFlags: 14, heapIndex: 0 },
    { propertyFlags: 14, heapIndex: 0 },
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 1 }
  ],
  limits: {
    nonCoherentAtomSize: 256,
    bufferImageGranularity: 65536,
    maxMemoryAllocationCount: 4096,
    minMemoryMapAlignment: 64,
    maxMemoryAllocationSize: 1062512640
  },
  source: "vulkan.gpuinfo.org report 38863"
})

/** AMD Radeon(TM) Graphics, `amd-virtual-28-types`. */
export const amdVirtual28Types: Profile = /* @__PURE__ */ withDetails(Amd.amdVirtual28Types, {
  name: "AMD Radeon(TM) Graphics",
  deviceType: "virtual",
  memoryHeaps: [
    { size: 268435456, flags: 3 },
    { size: 2147483648, flags: 0 },
    { size: 268435456, flags: 3 },
    { size: 536870912, flags: 0 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 0, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 2 },
    { propertyFlags: 0, heapIndex: 1 },
    { propertyFlags: 193, heapIndex: 0 },
    { propertyFlags: 192, heapIndex: 1 },
    { propertyFlags: 193, heapIndex: 2 },
    { propertyFlags: 192, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 0, heapIndex: 1 },
    { propertyFlags: 1, heapIndex: 2 },
    { propertyFlags: 0, heapIndex: 1 },
    { propertyFlags: 193, heapIndex: 0 },
    { propertyFlags: 192, heapIndex: 1 },
    { propertyFlags: 193, heapIndex: 2 },
    { propertyFlags: 192, heapIndex: 1 },
    { propertyFlags: 6, heapIndex: 3 },
    { propertyFlags: 6, heapIndex: 3 },
    { propertyFlags: 14, heapIndex: 3 },
    { propertyFlags: 198, heapIndex: 3 },
    { propertyFlags: 198, heapIndex: 3 },
    { propertyFlags: 206, heapIndex: 3 },
    { propertyFlags: 6, heapIndex: 3 },
    { propertyFlags: 6, heapIndex: 3 },
    { propertyFlags: 14, heapIndex: 3 },
    { propertyFlags: 198, heapIndex: 3 },
    { propertyFlags: 198, heapIndex: 3 },
    { propertyFlags: 206, heapIndex: 3 }
  ],
  limits: {
    nonCoherentAtomSize: 128,
    bufferImageGranularity: 1,
    maxMemoryAllocationCount: 4096,
    minMemoryMapAlignment: 64
  },
  source: "vulkan.gpuinfo.org report 24466"
})

/** The name of a profile in `byId` and on the command line. */
export type Id =
  | "rtx-4090-rebar"
  | "rtx-3080-no-rebar"
  | "rtx-a6000-rdma"
  | "rx-7900-xtx-windows-rebar"
  | "rx-7900-xtx-windows-no-rebar"
  | "rx-6800-xt-radv"
  | "steam-deck-radv"
  | "radeon-780m-windows"
  | "arc-a770-windows"
  | "arc-a770-mesa"
  | "intel-meteor-lake-mesa"
  | "intel-bay-trail-mesa"
  | "apple-m1"
  | "apple-a17-pro-ios"
  | "r9-m370x-moltenvk"
  | "adreno-830"
  | "adreno-650"
  | "mali-g720"
  | "mali-g52"
  | "powervr-ge8300"
  | "v3d-7-1"
  | "videocore-vi-broadcom"
  | "tegra-xavier"
  | "tegra-k1-granularity-128k"
  | "swiftshader"
  | "xclipse-940"
  | "dozen-geforce-840m"
  | "amd-virtual-28-types"

/** Every profile, by its id. */
export const byId: Readonly<Record<Id, Profile>> = {
  "rtx-4090-rebar": rtx4090Rebar,
  "rtx-3080-no-rebar": rtx3080NoRebar,
  "rtx-a6000-rdma": rtxA6000Rdma,
  "rx-7900-xtx-windows-rebar": rx7900XtxWindowsRebar,
  "rx-7900-xtx-windows-no-rebar": rx7900XtxWindowsNoRebar,
  "rx-6800-xt-radv": rx6800XtRadv,
  "steam-deck-radv": steamDeckRadv,
  "radeon-780m-windows": radeon780mWindows,
  "arc-a770-windows": arcA770Windows,
  "arc-a770-mesa": arcA770Mesa,
  "intel-meteor-lake-mesa": intelMeteorLakeMesa,
  "intel-bay-trail-mesa": intelBayTrailMesa,
  "apple-m1": appleM1,
  "apple-a17-pro-ios": appleA17ProIos,
  "r9-m370x-moltenvk": r9M370xMoltenvk,
  "adreno-830": adreno830,
  "adreno-650": adreno650,
  "mali-g720": maliG720,
  "mali-g52": maliG52,
  "powervr-ge8300": powervrGe8300,
  "v3d-7-1": v3d71,
  "videocore-vi-broadcom": videocoreViBroadcom,
  "tegra-xavier": tegraXavier,
  "tegra-k1-granularity-128k": tegraK1Granularity128k,
  swiftshader,
  "xclipse-940": xclipse940,
  "dozen-geforce-840m": dozenGeforce840m,
  "amd-virtual-28-types": amdVirtual28Types
}
