/** AMD's GPUs, and Samsung's that derive from them. `details.ts` gives the form and the credit. */
import type { Details } from "./details.js"

const rx7900XtxWindowsRebarLimits = {
  maxBufferSize: 2147483648,
  maxUniformBufferRange: 4294967295,
  maxStorageBufferRange: 4294967295,
  minUniformBufferOffsetAlignment: 16,
  minStorageBufferOffsetAlignment: 4,
  minTexelBufferOffsetAlignment: 4,
  optimalBufferCopyOffsetAlignment: 1,
  optimalBufferCopyRowPitchAlignment: 1,
  maxImageDimension1D: 16384,
  maxImageDimension2D: 16384,
  maxImageDimension3D: 8192,
  maxImageDimensionCube: 16384,
  maxImageArrayLayers: 8192,
  maxFramebufferWidth: 16384,
  maxFramebufferHeight: 16384,
  maxFramebufferLayers: 8192,
  framebufferColorSampleCounts: 15,
  framebufferDepthSampleCounts: 15,
  framebufferStencilSampleCounts: 15,
  sampledImageColorSampleCounts: 15,
  sampledImageIntegerSampleCounts: 15,
  sampledImageDepthSampleCounts: 15,
  sampledImageStencilSampleCounts: 15,
  storageImageSampleCounts: 15
}

const rx7900XtxWindowsRebarFormats = `
  0x1d401/0x1d401 R4G4_UNORM_PACK8
  0x1dd83/0x1dd83 R4G4B4A4_UNORM_PACK16..R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM B8G8R8A8_UNORM
    B8G8R8A8_SNORM A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2R10G10B10_UNORM_PACK32 A2B10G10R10_UNORM_PACK32
    R16_UNORM R16_SNORM R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM
    R16G16B16A16_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32 E5B9G9R9_UFLOAT_PACK32
  0x1c80/0x1c80 R8_USCALED R8_SSCALED R8G8_USCALED R8G8_SSCALED R8G8B8A8_USCALED R8G8B8A8_SSCALED B8G8R8A8_USCALED
    B8G8R8A8_SSCALED A8B8G8R8_USCALED_PACK32 A8B8G8R8_SSCALED_PACK32 A2R10G10B10_USCALED_PACK32
    A2B10G10R10_USCALED_PACK32 R16_USCALED R16_SSCALED R16G16_USCALED R16G16_SSCALED R16G16B16A16_USCALED
    R16G16B16A16_SSCALED
  0x1cc83/0x4001cc83 R8_UINT
  0x1cc83/0x1cc83 R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT B8G8R8A8_UINT B8G8R8A8_SINT
    A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32 A2R10G10B10_UINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT
    R16G16_UINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT
    R32G32B32A32_SINT
  0x1dd81/0x1dd81 R8_SRGB R8G8_SRGB R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
  0x1cc87/0x1cc87 R32_UINT R32_SINT
  0x1dd83/0x1dd87 R32_SFLOAT
  0x1c401/0x0 R32G32B32_UINT R32G32B32_SINT
  0x1d401/0x0 R32G32B32_SFLOAT
  0x0/0xc006 R64_UINT R64_SINT
  0x0/0x1de01 D16_UNORM D32_SFLOAT
  0x0/0x1ce01 S8_UINT
  0x0/0x1d601 D16_UNORM_S8_UINT D32_SFLOAT_S8_UINT
  0xc000/0xd401 BC1_RGB_UNORM_BLOCK..BC7_SRGB_BLOCK
`

export const rx7900XtxWindowsRebar: Details = {
  limits: rx7900XtxWindowsRebarLimits,
  queueFamilies: [
    { queueFlags: 15, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 14, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 12, minImageTransferGranularity: [16, 16, 8] },
    { queueFlags: 0, minImageTransferGranularity: [0, 0, 0] },
    { queueFlags: 32, minImageTransferGranularity: [0, 0, 0] }
  ],
  formats: rx7900XtxWindowsRebarFormats
}

export const rx7900XtxWindowsNoRebar: Details = {
  limits: rx7900XtxWindowsRebarLimits,
  queueFamilies: [
    { queueFlags: 15, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 14, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 12, minImageTransferGranularity: [16, 16, 8] },
    { queueFlags: 0, minImageTransferGranularity: [0, 0, 0] },
    { queueFlags: 32, minImageTransferGranularity: [0, 0, 0] },
    { queueFlags: 32, minImageTransferGranularity: [0, 0, 0] }
  ],
  formats: rx7900XtxWindowsRebarFormats
}

const rx6800XtRadvLimits = {
  maxBufferSize: 4294967292,
  maxUniformBufferRange: 4294967295,
  maxStorageBufferRange: 4294967295,
  minUniformBufferOffsetAlignment: 4,
  minStorageBufferOffsetAlignment: 4,
  minTexelBufferOffsetAlignment: 4,
  optimalBufferCopyOffsetAlignment: 1,
  optimalBufferCopyRowPitchAlignment: 1,
  maxImageDimension1D: 16384,
  maxImageDimension2D: 16384,
  maxImageDimension3D: 2048,
  maxImageDimensionCube: 16384,
  maxImageArrayLayers: 2048,
  maxFramebufferWidth: 16384,
  maxFramebufferHeight: 16384,
  maxFramebufferLayers: 1024,
  framebufferColorSampleCounts: 15,
  framebufferDepthSampleCounts: 15,
  framebufferStencilSampleCounts: 15,
  sampledImageColorSampleCounts: 15,
  sampledImageIntegerSampleCounts: 15,
  sampledImageDepthSampleCounts: 15,
  sampledImageStencilSampleCounts: 15,
  storageImageSampleCounts: 15
}

export const rx6800XtRadv: Details = {
  limits: rx6800XtRadvLimits,
  queueFamilies: [
    { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 6, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 32, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 64, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 8, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: `
    0x1dd83/0x1dd83 R4G4B4A4_UNORM_PACK16..R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM B8G8R8A8_UNORM
      B8G8R8A8_SNORM A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2R10G10B10_UNORM_PACK32 A2B10G10R10_UNORM_PACK32
      R16_UNORM R16_SNORM R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM
      R16G16B16A16_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32 E5B9G9R9_UFLOAT_PACK32
    0x1cc83/0x4001cc83 R8_UINT
    0x1cc83/0x1cc83 R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT B8G8R8A8_UINT B8G8R8A8_SINT
      A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32 A2R10G10B10_UINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT
      R16G16_UINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT
      R32G32B32A32_SINT
    0x1dd81/0x1dd81 R8_SRGB R8G8_SRGB R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
    0x1cc87/0x1cc87 R32_UINT R32_SINT
    0x1dd87/0x1dd87 R32_SFLOAT
    0xc001/0x0 R32G32B32_UINT R32G32B32_SINT
    0xd001/0x0 R32G32B32_SFLOAT
    0xc006/0xc006 R64_UINT R64_SINT
    0xc000/0xc000 R64_SFLOAT
    0x0/0x1de03 D16_UNORM D32_SFLOAT
    0x0/0x1ce01 S8_UINT
    0x0/0x1d601 D16_UNORM_S8_UINT D32_SFLOAT_S8_UINT
    0x0/0x1d401 BC1_RGB_UNORM_BLOCK..BC7_SRGB_BLOCK
  `
}

export const steamDeckRadv: Details = {
  limits: rx6800XtRadvLimits,
  queueFamilies: [
    { queueFlags: 15, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 14, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: `
    0xdd83/0xdd83 R4G4B4A4_UNORM_PACK16..A1R5G5B5_UNORM_PACK16 R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM
      B8G8R8A8_UNORM B8G8R8A8_SNORM A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2R10G10B10_UNORM_PACK32
      A2B10G10R10_UNORM_PACK32 R16G16_UNORM R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM
      R16G16B16A16_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32 E5B9G9R9_UFLOAT_PACK32
    0xdd83/0x1dd83 R8_UNORM R8_SNORM R16_UNORM R16_SNORM R16_SFLOAT
    0xcc83/0x4000cc83 R8_UINT
    0xcc83/0xcc83 R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT B8G8R8A8_UINT B8G8R8A8_SINT
      A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32 A2R10G10B10_UINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT
      R16G16_UINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT
      R32G32B32A32_SINT
    0xdd81/0xdd81 R8_SRGB R8G8_SRGB R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
    0xcc87/0xcc87 R32_UINT R32_SINT
    0xdd87/0x1dd87 R32_SFLOAT
    0xc001/0x0 R32G32B32_UINT R32G32B32_SINT
    0xd001/0x0 R32G32B32_SFLOAT
    0xc006/0xc006 R64_UINT R64_SINT
    0xc000/0xc000 R64_SFLOAT
    0x0/0x1de01 D16_UNORM D32_SFLOAT
    0x0/0xce01 S8_UINT
    0x0/0x1d601 D16_UNORM_S8_UINT D32_SFLOAT_S8_UINT
    0x0/0xd401 BC1_RGB_UNORM_BLOCK..BC7_SRGB_BLOCK
  `
}

export const radeon780mWindows: Details = {
  limits: rx7900XtxWindowsRebarLimits,
  queueFamilies: [
    { queueFlags: 15, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 14, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 12, minImageTransferGranularity: [16, 16, 8] },
    { queueFlags: 0, minImageTransferGranularity: [0, 0, 0] },
    { queueFlags: 32, minImageTransferGranularity: [0, 0, 0] }
  ],
  formats: rx7900XtxWindowsRebarFormats
}

export const xclipse940: Details = {
  limits: {
    maxBufferSize: 2147483648,
    maxUniformBufferRange: 4294967295,
    maxStorageBufferRange: 4294967295,
    minUniformBufferOffsetAlignment: 16,
    minStorageBufferOffsetAlignment: 4,
    minTexelBufferOffsetAlignment: 4,
    optimalBufferCopyOffsetAlignment: 1,
    optimalBufferCopyRowPitchAlignment: 1,
    maxImageDimension1D: 16384,
    maxImageDimension2D: 16384,
    maxImageDimension3D: 8192,
    maxImageDimensionCube: 16384,
    maxImageArrayLayers: 8192,
    maxFramebufferWidth: 16384,
    maxFramebufferHeight: 16384,
    maxFramebufferLayers: 8192,
    framebufferColorSampleCounts: 7,
    framebufferDepthSampleCounts: 7,
    framebufferStencilSampleCounts: 7,
    sampledImageColorSampleCounts: 7,
    sampledImageIntegerSampleCounts: 7,
    sampledImageDepthSampleCounts: 7,
    sampledImageStencilSampleCounts: 7,
    storageImageSampleCounts: 7
  },
  queueFamilies: [
    { queueFlags: 31, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 30, minImageTransferGranularity: [1, 1, 1] }
  ],
  formats: `
    0xd401/0xd401 R4G4_UNORM_PACK8
    0xdd83/0xdd83 R4G4B4A4_UNORM_PACK16..R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM B8G8R8A8_UNORM
      B8G8R8A8_SNORM A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2R10G10B10_UNORM_PACK32 A2B10G10R10_UNORM_PACK32
      R16_SFLOAT R16G16_SFLOAT R16G16B16A16_SFLOAT B10G11R11_UFLOAT_PACK32 E5B9G9R9_UFLOAT_PACK32
    0x1400/0x1400 R8_USCALED R8_SSCALED R8G8_USCALED R8G8_SSCALED R8G8B8A8_USCALED R8G8B8A8_SSCALED B8G8R8A8_USCALED
      B8G8R8A8_SSCALED A8B8G8R8_USCALED_PACK32 A8B8G8R8_SSCALED_PACK32 A2R10G10B10_USCALED_PACK32
      A2B10G10R10_USCALED_PACK32 R16_USCALED R16_SSCALED R16G16_USCALED R16G16_SSCALED R16G16B16A16_USCALED
      R16G16B16A16_SSCALED
    0xcc83/0x4000cc83 R8_UINT
    0xcc83/0xcc83 R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT B8G8R8A8_UINT B8G8R8A8_SINT
      A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32 A2R10G10B10_UINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT
      R16G16_UINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT
      R32G32B32A32_SINT
    0xdd81/0xdd81 R8_SRGB R8G8_SRGB R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
    0xcd83/0xcd83 R16_UNORM R16_SNORM R16G16_UNORM R16G16_SNORM R16G16B16A16_UNORM R16G16B16A16_SNORM R32_SFLOAT
      R32G32_SFLOAT R32G32B32A32_SFLOAT
    0xcc87/0xcc87 R32_UINT R32_SINT
    0x0/0xc006 R64_UINT R64_SINT
    0x0/0xce01 D16_UNORM D32_SFLOAT S8_UINT
    0x0/0xc601 D16_UNORM_S8_UINT D32_SFLOAT_S8_UINT
    0xc401/0xd401 BC1_RGB_UNORM_BLOCK..BC3_SRGB_BLOCK ETC2_R8G8B8_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
  `
}

export const amdVirtual28Types: Details = {
  limits: {
    maxUniformBufferRange: 4294967295,
    maxStorageBufferRange: 4294967295,
    minUniformBufferOffsetAlignment: 16,
    minStorageBufferOffsetAlignment: 4,
    minTexelBufferOffsetAlignment: 4,
    optimalBufferCopyOffsetAlignment: 1,
    optimalBufferCopyRowPitchAlignment: 1,
    maxImageDimension1D: 16384,
    maxImageDimension2D: 16384,
    maxImageDimension3D: 2048,
    maxImageDimensionCube: 16384,
    maxImageArrayLayers: 2048,
    maxFramebufferWidth: 16384,
    maxFramebufferHeight: 16384,
    maxFramebufferLayers: 2048,
    framebufferColorSampleCounts: 15,
    framebufferDepthSampleCounts: 15,
    framebufferStencilSampleCounts: 15,
    sampledImageColorSampleCounts: 15,
    sampledImageIntegerSampleCounts: 15,
    sampledImageDepthSampleCounts: 15,
    sampledImageStencilSampleCounts: 15,
    storageImageSampleCounts: 15
  },
  queueFamilies: [
    { queueFlags: 15, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 14, minImageTransferGranularity: [1, 1, 1] },
    { queueFlags: 12, minImageTransferGranularity: [16, 16, 8] }
  ],
  formats: `
    0x1d401/0x1d401 R4G4_UNORM_PACK8 E5B9G9R9_UFLOAT_PACK32
    0x1dd83/0x1dd83 R4G4B4A4_UNORM_PACK16..R8_SNORM R8G8_UNORM R8G8_SNORM R8G8B8A8_UNORM R8G8B8A8_SNORM B8G8R8A8_UNORM
      B8G8R8A8_SNORM A8B8G8R8_UNORM_PACK32 A8B8G8R8_SNORM_PACK32 A2R10G10B10_UNORM_PACK32 A2B10G10R10_UNORM_PACK32
      R16_UNORM R16_SNORM R16_SFLOAT..R16G16_SNORM R16G16_SFLOAT R16G16B16A16_UNORM R16G16B16A16_SNORM
      R16G16B16A16_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT B10G11R11_UFLOAT_PACK32
    0x1400/0x1400 R8_USCALED R8_SSCALED R8G8_USCALED R8G8_SSCALED R8G8B8A8_USCALED R8G8B8A8_SSCALED B8G8R8A8_USCALED
      B8G8R8A8_SSCALED A8B8G8R8_USCALED_PACK32 A8B8G8R8_SSCALED_PACK32 A2R10G10B10_USCALED_PACK32
      A2B10G10R10_USCALED_PACK32 R16_USCALED R16_SSCALED R16G16_USCALED R16G16_SSCALED R16G16B16A16_USCALED
      R16G16B16A16_SSCALED
    0x1cc83/0x1cc83 R8_UINT R8_SINT R8G8_UINT R8G8_SINT R8G8B8A8_UINT R8G8B8A8_SINT B8G8R8A8_UINT B8G8R8A8_SINT
      A8B8G8R8_UINT_PACK32 A8B8G8R8_SINT_PACK32 A2R10G10B10_UINT_PACK32 A2B10G10R10_UINT_PACK32 R16_UINT R16_SINT
      R16G16_UINT R16G16_SINT R16G16B16A16_UINT R16G16B16A16_SINT R32G32_UINT R32G32_SINT R32G32B32A32_UINT
      R32G32B32A32_SINT
    0x1dd81/0x1dd81 R8_SRGB R8G8_SRGB R8G8B8A8_SRGB B8G8R8A8_SRGB A8B8G8R8_SRGB_PACK32
    0x1cc87/0x1cc87 R32_UINT R32_SINT
    0x1dd87/0x1dd87 R32_SFLOAT
    0x1c401/0x0 R32G32B32_UINT..R32G32B32_SFLOAT
    0x0/0xc006 R64_UINT R64_SINT
    0x0/0x1de01 D16_UNORM D32_SFLOAT
    0x0/0x1ce01 S8_UINT
    0x0/0x1d601 D16_UNORM_S8_UINT D32_SFLOAT_S8_UINT
    0xc000/0xd401 BC1_RGB_UNORM_BLOCK..BC7_SRGB_BLOCK
    0xc401/0xd401 ETC2_R8G8B8_UNORM_BLOCK..ASTC_12x12_SRGB_BLOCK
  `
}
