namespace EcrmDsl.Sources;

/// <summary>How a reader holds a process that could be factored. No option of a user sets it.</summary>
internal enum Storage
{
    /// <summary>In factors where that is quicker.</summary>
    Quickest,

    /// <summary>For a job that reads the rows anyway.</summary>
    Listed,

    /// <summary>In factors wherever that can be done, so that the two ways can be held against each other.</summary>
    Factored,
}
