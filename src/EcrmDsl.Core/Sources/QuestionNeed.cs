namespace EcrmDsl.Sources;

/// <summary>Whether a file of data, or a PRISM model, must come with a question when it is read.</summary>
internal enum QuestionNeed
{
    /// <summary>It must, because it is about to be solved.</summary>
    Now,

    /// <summary>The job solves nothing, but a question that is there must be right.</summary>
    Optional,

    /// <summary>The caller may still replace the file's own question, so that is not judged yet.</summary>
    Later,
}
